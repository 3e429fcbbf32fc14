"""The commands that prove: `certify`, `verify` and `rank`."""

from pathlib import Path
from typing import Any

import click

import psdlab
from psdlab.cli import families, options, output
from psdlab.support import files, markup

_SEARCH_SHARE = 1 / 3  # of certify's time limit
_SEARCH_SECONDS = 20  # if it has none, for each unit of effort
_SHAPE_OPTIONS = ("pins", "ranks", "symmetric", "ties", "group", "blocks", "measurements")

_latex_option = click.option(
    "--latex", type=output.OutputFile(), help="Write the theorem and its proof."
)
_script_option = click.option(
    "--script", type=output.OutputFile(), help="Write a SymPy script that checks it."
)


def _export(
    claim: Any,
    saved: str | Path | None,
    latex: Path | None,
    script: Path | None,
    report: Any = None,
) -> None:
    """`saved` is the claim's own file, if it has one, and `report` the verdict to state."""
    if script:
        files.write_atomically(script, claim.to_sympy_script())
    if latex:
        name = Path(saved).name if saved else None
        files.write_atomically(latex, claim.to_latex(report=report, file=name))


def _saved_factorization(source: str) -> Any:
    """The factorization in a file, or None if the file is not one."""
    from psdlab.loading import read_saved

    try:
        document = read_saved(source)
        kind = files.kind_of(document)
    except ValueError:
        return None  # The matrix reader says what is wrong with it.
    return psdlab.Factorization.from_document(document) if kind == "factorization" else None


def _factorization(source: str, k: int | None, seconds: float, given: dict[str, Any]) -> Any:
    """The factorization to certify, and the seconds that finding it took."""
    from psdlab.matrices.exactness import exact_reading

    reader_options = options.take_reader_options(given)
    saved = _saved_factorization(source) if Path(source).is_file() else None
    reshaped = any(given[option] for option in _SHAPE_OPTIONS) or given["field"] != "real"
    if saved is not None and k in (None, saved.k) and not reshaped:
        return saved, 0.0
    X = options.read_source(source, reader_options)
    if X.missing is None and not given["weights"]:
        X = exact_reading(X)
    if k is None:
        raise ValueError("give the size of the factors to search for, with -k")
    with options.search_arguments(given) as arguments:
        f = psdlab.factorize(X, k, time_limit=seconds, **arguments)
    return f, min(seconds, max(f.times, default=0.0))


@click.command(cls=output.Command, epilog=options.MATRIX_HELP)
@click.argument("matrix")
@click.option("-k", type=int, help="The size of the PSD factors; a saved factorization has one.")
@click.option("-o", "--output", "path", type=output.SavedFile(), help="Save the certificate.")
@_latex_option
@_script_option
@click.option("--kind", type=click.Choice(["auto", "exact", "interval"]), default="auto")
@options.work
@options.search
@options.reading
@output.json_option
def certify(
    matrix: str,
    k: int | None,
    path: Path | None,
    latex: Path | None,
    script: Path | None,
    kind: str,
    effort: float | None,
    time_limit: float | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Find a factorization, or take a saved one, and prove it."""
    output.check_distinct(matrix, path, latex, script)
    if time_limit is None:
        f, _ = _factorization(matrix, k, _SEARCH_SECONDS * max(1, effort or 1), given)
    else:
        f, spent = _factorization(matrix, k, _SEARCH_SHARE * time_limit, given)
        time_limit -= spent
    try:
        certificate = psdlab.certify(
            f, kind=kind, seed=given["seed"], **options.limits(effort, time_limit)
        )
    except psdlab.CertificationError as error:
        output.fail(str(error), output.NOT_FOUND, as_json)
    _finish(certificate, path, latex, script, as_json)


def _finish(
    certificate: Any, path: Path | None, latex: Path | None, script: Path | None, as_json: bool
) -> None:
    if path:
        certificate.save(path)
    _export(certificate, path, latex, script)
    document = {"ok": True, "status": "proved", "kind": certificate.kind, "k": certificate.size}
    document |= {"length": certificate.length, "certificate": certificate.to_document()}
    output.finish(certificate, document, output.DONE, as_json)


def _verified(
    path: str,
    seconds: float | None,
    independent: bool,
    latex: Path | None,
    script: Path | None,
    lean: Path | None,
    replaying: dict[str, Any],
) -> Any:
    """The report on a file, and its description. Without exports, only the checker reads it."""
    from psdlab.checker import checking
    from psdlab.proofs.description import describe_saved
    from psdlab.proofs.parametric.family_words import describe_family
    from psdlab.proofs.report import Report

    document = files.read_document(path)
    if not (independent or latex or script or lean or replaying):
        content = checking.read(document)
        report = Report.of(content, seconds)
        if isinstance(content, checking.AboutFamily):
            return report, describe_family(document, content, report)
        return report, describe_saved(document, content, report, seconds)
    claim = psdlab.load(path)
    with options.search_arguments({"scheduler": None, **replaying}) as arguments:
        report = psdlab.verify(claim, seconds, independent=independent, **arguments)
    _export(claim, path, latex, script, report)
    if lean:
        files.write_atomically(lean, claim.to_lean())
    return report, claim.describe(report, seconds)


@click.command(cls=output.Command)
@click.argument("paths", metavar="FILE...", nargs=-1, required=True)
@_latex_option
@_script_option
@click.option("--lean", type=output.OutputFile(), help="Write a Lean 4 file that proves it.")
@click.option("--independent", is_flag=True, help="The standalone SymPy check must agree too.")
@click.option("--replay", is_flag=True, help="Replay long exhaustions too, with no time limit.")
@click.option(
    "--resume",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep a replay's state in this file, and go on from it. The checker trusts it.",
)
@click.option("--receipt", type=output.OutputFile(), help="Record a full replay in this file.")
@click.option(
    "--jobs", "n_jobs", type=click.IntRange(1), help="A replay's threads; else all cores."
)
@click.option("--scheduler", metavar="ADDRESS", help="Replay on this Dask scheduler.")
@options.time_limit(60, "Seconds for each file; what is undecided by then does not pass.")
@output.json_option
def verify(
    paths: tuple[str, ...],
    latex: Path | None,
    script: Path | None,
    lean: Path | None,
    independent: bool,
    time_limit: float,
    as_json: bool,
    **given: Any,
) -> None:
    """Check certificates and rank answers exactly."""
    replaying = {key: value for key, value in given.items() if value}
    if replaying and not given["replay"]:
        raise ValueError("--resume, --receipt, --jobs and --scheduler need --replay too")
    source = click.get_current_context().get_parameter_source("time_limit")
    seconds = None if replaying and source is click.core.ParameterSource.DEFAULT else time_limit
    if (latex or script) and len(paths) > 1:
        raise ValueError("--latex and --script take one file at a time")
    if lean and len(paths) > 1:
        raise ValueError("--lean takes one file at a time")
    if given["receipt"] and len(paths) > 1:
        raise ValueError("--receipt takes one file at a time")
    output.check_distinct(paths[0], latex, script, lean, given["receipt"], given["resume"])
    results, lines, status = [], [], output.DONE
    for path in paths:
        try:
            report, description = _verified(
                path, seconds, independent, latex, script, lean, replaying
            )
        except ValueError as error:
            output.say(f"Error: {path}: {error}")
            results.append(
                {"file": path, "ok": False, "verdict": "unusable", "message": str(error)}
            )
            status = output.UNUSABLE
            continue
        results.append({"file": path, **report.to_document(), **description.to_document()})
        lines.append(f"{markup.plain_text(path)}: {description}")
        status = max(status, output.DONE if report.ok else output.NOT_FOUND)
    output.finish(
        "\n".join(lines), {"ok": status == output.DONE, "files": results}, status, as_json
    )


@click.command(cls=output.Command)
@click.argument("source", metavar="FILE")
@click.option("-o", "--output", "path", type=output.SavedFile(), help="Save the certificate.")
@_latex_option
@_script_option
@options.work
@output.json_option
def simplify(
    source: str,
    path: Path | None,
    latex: Path | None,
    script: Path | None,
    effort: float | None,
    time_limit: float | None,
    as_json: bool,
) -> None:
    """Shorten a saved certificate."""
    output.check_distinct(source, path, latex, script)
    given = psdlab.load(source)
    certificate = psdlab.simplify(given, **options.limits(effort, time_limit))
    output.say(f"The length was {given.length:,} characters, and is {certificate.length:,}.")
    _finish(certificate, path, latex, script, as_json)


@click.command(cls=output.Command, epilog=options.MATRIX_HELP)
@click.argument("matrix")
@click.option("-o", "--output", "path", type=output.SavedFile(), help="Save, for psdlab verify.")
@_latex_option
@click.option(
    "--quantity",
    type=click.Choice(["psd", "sqrt", "cpsd"]),
    default="psd",
    help="The PSD, square-root or completely PSD rank.",
)
@options.measured
@click.option(
    "--known",
    multiple=True,
    metavar="FILE",
    help="An earlier answer to go on from, or a proof for a larger matrix. May be repeated.",
)
@options.field
@options.seed
@options.work
@options.reading
@families.over_option
@output.json_option
def rank(
    matrix: str, path: Path | None, latex: Path | None, quantity: str, as_json: bool, **given: Any
) -> None:
    """Prove a lower and an upper bound on the PSD rank."""
    output.check_distinct(matrix, path, latex)
    reader_options = options.take_reader_options(given)
    family = families.read_family(matrix, given.pop("over"), reader_options)
    if family is not None and (quantity != "psd" or given["counts"] or given["outcomes"]):
        raise ValueError("a family takes only --quantity psd, and holds no counts")
    X = options.read_source(matrix, reader_options) if family is None else family
    given["known"] = [psdlab.load(known) for known in given["known"]]
    X = options.take_measured_data(X, given)
    limits = options.limits(given.pop("effort"), given.pop("time_limit"))
    answer = getattr(psdlab, f"{quantity}_rank")(X, **given, **limits)
    if path:
        answer.save(path)
    _export(answer, path, latex, None)
    if family is None:
        shown = ["statement", "lower", "upper", "lower_reason", "upper_reason"]
        shown += ["numerical_upper", "ended_by"]
        document = {"ok": True, **{name: getattr(answer, name) for name in shown}}
    else:
        document = families.summary(answer)
    output.finish(answer, document | {"answer": answer.to_document()}, output.DONE, as_json)


def _indices(_context: Any, _option: Any, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(word) for word in text.split(",")]
    except ValueError:
        raise click.BadParameter("give whole numbers, with commas between them") from None


@click.command(cls=output.Command)
@click.argument("source", metavar="FILE")
@click.option("-o", "--output", "path", type=output.SavedFile(), required=True, help="Save it.")
@click.option("--rows", callback=_indices, metavar="I,J,...", help="Work on these rows only.")
@click.option("--columns", callback=_indices, metavar="I,J,...", help="Likewise for columns.")
@click.option("--most-boxes", type=click.FloatRange(1), default=1e9, help="Of the replay.")
@options.time_limit(600)
@output.json_option
def exhaust(source: str, path: Path, as_json: bool, **given: Any) -> None:
    """Plan to raise the lower bound of a saved rank answer, for verify --replay to decide."""
    output.check_distinct(source, path)
    answer = psdlab.plan_exhaustion(psdlab.load(source), **given)
    answer.save(path)
    boxes = answer.witness.data["boxes"]
    text = (
        f"Planned, and not yet proved: {answer.statement}\n"
        f"  psdlab verify --replay will take about {boxes:,} boxes to decide it"
    )
    document = {"ok": True, "status": "planned", "boxes": boxes, "answer": answer.to_document()}
    output.finish(text, document, output.DONE, as_json)
