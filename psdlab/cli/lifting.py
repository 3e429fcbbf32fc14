"""The command `lift`."""

from pathlib import Path
from typing import Any

import click

import psdlab
from psdlab.cli import options, output
from psdlab.support import files


def _certificate(source: str) -> Any:
    """The certificate in a file, which may be a rank answer."""
    from psdlab.proofs.bounds import RankAnswer

    advice = f"`psdlab rank {source} -o answer.json` makes one from a polytope or a matrix"
    try:
        files.kind_of(files.read_document(source))
    except files.MissingFileError:
        raise
    except ValueError as fault:
        raise ValueError(f"{fault}. lift takes a certificate or a rank answer; {advice}") from None
    saved = psdlab.load(source)
    if isinstance(saved, psdlab.Certificate):
        return saved
    if not isinstance(saved, RankAnswer):
        raise ValueError(f"lift takes a certificate or a rank answer; {advice}")
    if saved.certificate is None:
        raise ValueError(
            "this rank answer holds no certificate to lift, because it found no factorization "
            f"smaller than the trivial one; `psdlab certify {source} -k SIZE` looks for one"
        )
    if saved.tolerance is not None:
        output.say(
            "Note: this is a lift for the certificate's matrix, which is only near to yours."
        )
    return saved.certificate


@click.command(cls=output.Command)
@click.argument("source", metavar="FILE")
@click.option("--latex", type=output.OutputFile(), help="Write a LaTeX document.")
@click.option("--sdpa", type=output.OutputFile(), help="Write a sparse SDPA file, for a solver.")
@click.option(
    "--objective",
    metavar="C0,C1,...",
    help="The SDPA file maximizes C0 x0 + C1 x1 + ...; without this option, x0.",
)
@options.time_limit(600, "Seconds for the checks.")
@output.json_option
def lift(
    source: str,
    latex: Path | None,
    sdpa: Path | None,
    objective: str | None,
    time_limit: float,
    as_json: bool,
) -> None:
    """Describe a polytope by a PSD matrix, from a saved certificate or rank answer."""
    output.check_distinct(source, latex, sdpa)
    if objective is not None and not sdpa:
        raise ValueError("--objective is for an SDPA file, so give --sdpa too")
    result = psdlab.lift(_certificate(source), time_limit=time_limit)
    if sdpa:
        if objective is None:
            output.say("Note: the SDPA file maximizes x0. Choose otherwise with --objective.")
            objective = "1" + ",0" * (len(result.x) - 1)
        files.write_atomically(sdpa, result.to_sdpa(objective.split(",")))
    if latex:
        files.write_atomically(latex, result.to_latex(standalone=True))
    document: files.Document = {"ok": True, "status": "proved" if result.is_exact else "numerical"}
    document |= {name: getattr(result, name) for name in ("statement", "field", "is_tight")}
    document |= {"k": result.size, "blocks": list(result.blocks)}
    if as_json:
        document["equations"] = [f"{e.lhs} = {e.rhs}" for e in result.equations]
    output.finish(result, document, output.DONE, as_json)
