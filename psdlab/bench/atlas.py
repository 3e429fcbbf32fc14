"""The atlas: proved bounds on the PSD ranks of well-known matrices, and the tables made of them.

Each row is a saved rank answer. Remaking a row starts from the saved one if the checker accepts
it, so its bounds only narrow, and its numerical evidence adds up.
"""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from psdlab import matrices
from psdlab.bench.budget import Budget
from psdlab.bench.markdown import Table
from psdlab.proofs import verify
from psdlab.proofs.bounds import RankAnswer
from psdlab.ranks import psd_rank
from psdlab.ranks.float_matrix import FloatMatrix
from psdlab.ranks.question import Progress, RankQuestion
from psdlab.ranks.rank_functions import effort_for
from psdlab.ranks.table import STRATEGIES, narrow
from psdlab.support import files
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline
from psdlab.support.notices import notify
from psdlab.support.resources import shipped

_SIDES = (*range(3, 65), 108, 128, 256, 324)
_POLYTOPES = {
    "icosahedron": [
        [*vertex[turn:], *vertex[:turn]]
        for vertex in itertools.product(["0"], ["1", "-1"], ["phi", "-phi"])
        for turn in range(3)
    ],
    "permutahedron": [order[:3] for order in itertools.permutations(range(4))],
    "24-cell": [v for v in itertools.product((-1, 0, 1), repeat=4) if v.count(0) == 2],
}
ROWS = (
    *(f"polygon:{n}" for n in _SIDES),
    *(f"subsets:{n}" for n in range(4, 8)),
    *(f"correlation:{n}" for n in range(2, 6)),
    *_POLYTOPES,
)
MARKER = "<!-- The rest of this page is written by `psdlab atlas`. -->"

_SHOWN_SIZES = 2  # of a row's evidence
# The least size known to be possible, where the time is better spent than at the lower bound.
_AIMS = {"subsets:7": 5}


def conjectured(name: str) -> int | None:
    """1 + ceil(log2 n) for the regular n-gon."""
    family, _, n = name.partition(":")
    return 1 + (int(n) - 1).bit_length() if family == "polygon" else None


def published(name: str) -> int | None:
    """The least size for the regular n-gon in the papers that docs/atlas.md cites."""
    family, _, sides = name.partition(":")
    if family != "polygon":
        return None
    n = int(sides)
    bits = (n - 1).bit_length()
    is_odd = n == 2**bits or 4 * n <= 3 * 2**bits
    return {5: 4, 8: 4, 10: 5}.get(n, 2 * bits - is_odd)


def matrix_of(name: str) -> matrices.Matrix:
    """The matrix of a row."""
    return matrices.slack_matrix(_POLYTOPES[name]) if name in _POLYTOPES else matrices.named(name)


def remake(
    names: Iterable[str] | None = None,
    *,
    folder: files.PathLike = "certificates/atlas",
    page: files.PathLike | None = "docs/atlas.md",
    time_limit: float = 60,
    seed: int | None = None,
    progress: Progress = None,
) -> dict[str, RankAnswer]:
    """Work on these rows, or on all, for at most `time_limit` seconds each, and write the tables.

    Without a `seed`, a row's seed is its number of tries so far, so each run makes new ones.
    """
    names = list(ROWS if names is None else names)
    for name in names:
        if name not in ROWS:
            raise ValueError(
                f"the atlas has no row {str(name)[:40]!r}; it has polygon:3 to polygon:64, 108, "
                "128, 256 and 324, subsets:4 to subsets:7, correlation:2 to correlation:5, "
                + ", ".join(_POLYTOPES)
            )
    effort_for(None, time_limit)
    seed = None if seed is None else whole_number("seed", seed)
    Path(folder).mkdir(parents=True, exist_ok=True)
    try:
        return {name: _remake_row(name, Path(folder), time_limit, seed, progress) for name in names}
    finally:
        if page is not None:
            _write_page(Path(page), load(folder), folder)


def load(
    folder: files.PathLike | None = None, names: Iterable[str] = ROWS
) -> dict[str, RankAnswer]:
    """Those of these rows in a folder, by default the shipped ones, that the checker accepts."""
    rows = {name: _proved_row(name, _folder(folder)) for name in names}
    return {name: answer for name, answer in rows.items() if answer is not None}


def _folder(folder: files.PathLike | None) -> Path:
    return shipped("certificates") / "atlas" if folder is None else Path(folder)


def _path(name: str, folder: Path) -> Path:
    return folder / f"{name.replace(':', '-')}.json"


def _proved_row(name: str, folder: Path) -> RankAnswer | None:
    try:
        answer = RankAnswer.from_document(files.read_document(_path(name, folder)))
    except ValueError:
        return None
    is_named = (
        answer.X.exact == matrix_of(name).exact if name in _POLYTOPES else answer.X.name == name
    )
    is_plain = (answer.quantity, answer.field) == ("psd", "real")
    is_this_row = is_named and is_plain and getattr(answer, "tolerance", None) is None
    # With no time limit, a busy machine cannot make a good row look bad and get it replaced.
    return answer if is_this_row and verify(answer, None).ok else None


def _remake_row(
    name: str, folder: Path, seconds: float, seed: int | None, progress: Progress
) -> RankAnswer:
    answer = _proved_row(name, folder)
    if answer is None:
        if _path(name, folder).exists():
            notify(f"the checker does not accept {_path(name, folder)}, so it is made anew")
        answer = psd_rank(matrix_of(name), time_limit=0, progress=False).replace(ended_by=None)
    seed = sum(found.tries for found in answer.evidence) if seed is None else seed

    def say(text: str) -> None:
        question.answer.save(_path(name, folder))  # at each step, so that a kill loses only one
        if progress:
            progress(f"{name}: {text}")

    view, effort = FloatMatrix.of(answer.X, 0), effort_for(None, seconds)
    question = RankQuestion(answer, view, effort, STRATEGIES, say)
    question.smallest = _aim(name, answer)
    try:
        narrow(question, seed)
    finally:
        question.answer.save(_path(name, folder))
    return question.answer


def _aim(name: str, answer: RankAnswer) -> int:
    return max(answer.lower, conjectured(name) or _AIMS.get(name, 1))


def _write_page(page: Path, rows: dict[str, RankAnswer], folder: files.PathLike) -> None:
    head = page.read_text(encoding="utf-8").partition(MARKER)[0] if page.exists() else ""
    page.parent.mkdir(parents=True, exist_ok=True)
    files.write_atomically(page, head + to_markdown(rows, folder))


def to_markdown(rows: dict[str, RankAnswer], folder: files.PathLike | None = None) -> str:
    """The generated part of the atlas's page."""
    made = tables(
        {"rows": [_summary(name, answer, _folder(folder)) for name, answer in rows.items()]}
    )
    return "\n\n".join([MARKER, *(table.to_markdown() for table in made)]) + "\n"


def _exhausted(name: str, folder: Path) -> int | None:
    """The bound that a row's file in exhaustion/ states. Its replay is too long to run here."""
    path = _path(name, folder / "exhaustion")
    return files.field(files.read_document(path), "lower", int) if path.exists() else None


def _summary(name: str, answer: RankAnswer, folder: Path) -> dict[str, Any]:
    unproved = range(_aim(name, answer), answer.upper or 0)[:_SHOWN_SIZES]
    return {
        "matrix": name,
        "lower": answer.lower,
        "rule": answer.witness.rule,
        "exhausted": _exhausted(name, folder),
        "upper": answer.upper,
        "certificate": answer.certificate.kind if answer.certificate else "none",
        "length": answer.certificate.length if answer.certificate else None,
        "published": published(name),
        "numerical": answer.numerical_upper,
        "conjectured": conjectured(name),
        "evidence": [list(found) for found in answer.evidence if found.k in unproved],
    }


def run(budget: Budget) -> dict[str, Any]:
    """The benchmark suite: open and verify the shipped rows, and time that."""
    rows = []
    for name in budget.pick(tiny=ROWS[:4], quick=ROWS, paper=ROWS):
        budget.say(f"verifying {name}")
        clock = Deadline()
        if (answer := _proved_row(name, _folder(None))) is not None:
            rows.append(_summary(name, answer, _folder(None)) | {"seconds": clock.elapsed})
    return {"rows": rows}


def tables(result: dict[str, Any]) -> list[Table]:
    columns = {
        "matrix": "matrix",
        "lower": "at least (proved)",
        "rule": "by the rule",
        "exhausted": "at least (by a long replay)",
        "upper": "at most (proved)",
        "published": "published",
        "certificate": "certificate",
        "length": "its length",
        "numerical": "best numerical size",
        "conjectured": "1 + ceil(log2 n)",
    }
    rows = result["rows"]
    if any("seconds" in row for row in rows):
        columns["seconds"] = "seconds to verify"
    bounds = Table(
        "Bounds", list(columns.values()), [[row[key] for key in columns] for row in rows]
    )
    evidence = Table(
        "Searches at sizes that are not proved",
        ["matrix", "k", "tries", "seconds", "best error"],
        [[row["matrix"], *found] for row in rows for found in row["evidence"]],
        "This is numerical evidence. A large error does not prove that no factorization exists.",
    )
    return [bounds, evidence] if evidence.rows else [bounds]
