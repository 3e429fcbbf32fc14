"""Save a search, so that another run can go on from it to the same result."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from psdlab.factorization import Factorization, Shape, storage
from psdlab.matrices import Matrix
from psdlab.search.request import SearchRequest, check_options
from psdlab.search.running.try_log import TryLog
from psdlab.search.tries.constrained_tries import with_strategy
from psdlab.search.tries.one_try import TryResult, uses_hopping
from psdlab.solvers.alternating import error_at
from psdlab.solvers.problem import Point
from psdlab.support import files
from psdlab.symmetry import Group

VERSION = 3

_SETTINGS = ("method", "seed", "max_iter", "tol")
_TUNING = ("delta", "alpha", "gamma")
_SERIES = ("errors", "work", "history", "times")


@dataclasses.dataclass(frozen=True, repr=False)
class Checkpoint:
    """A search as `factorize(..., checkpoint=path)` saves it.

    `psdlab.load` opens one. To go on with it, repeat the call of `factorize`.

    Attributes
    ----------
    best : Factorization
        The best fit so far.
    seconds : float
        The time that the search has had.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     f = psdlab.factorize([[1, 0], [0, 1]], 1, starts=2, checkpoint=f"{folder}/run.json")
    ...     len(psdlab.load(f"{folder}/run.json").best.tries)
    2
    """

    _ledger: TryLog
    _best: TryResult
    seconds: float

    @property
    def best(self) -> Factorization:
        """The best factorization so far, with the error of every finished try."""
        return self._ledger.factorization(self._best, "saved in a checkpoint")

    def __repr__(self) -> str:
        return f"Checkpoint after {self.seconds:.0f} s\n{self.best!r}"

    def to_document(self) -> files.Document:
        options = self._ledger.options
        symmetry = _symmetry_to_document(self._best.details)
        is_new = symmetry or options.shape.needs_version_2 or options.weights is not None
        version = 2 if is_new else 1
        if options.X.needs_version_3:
            version = 3
        return {
            **files.header("checkpoint", version),
            "search": _describe(self._ledger.options),
            "matrix": self._ledger.options.X.to_document(),
            "seconds": self.seconds,
            **{key: getattr(self._ledger, key) for key in _SERIES},
            "best": {
                "iterations": self._best.iterations,
                "ranks": [side.tolist() for side in self._best.ranks],
                "a": self._best.point.a.tolist(),
                "b": self._best.point.b.tolist(),
                **symmetry,
            },
        }

    @classmethod
    def from_document(cls, document: files.Document) -> "Checkpoint":
        files.check_header(document, "checkpoint", VERSION)
        options = _read_options(document)
        best = _read_best(files.field(document, "best", dict), options)
        ledger = TryLog(options)
        for pair in _SERIES[:2], _SERIES[2:]:
            first, second = (_floats(document, key) for key in pair)
            if first.ndim != 1 or first.shape != second.shape:
                raise ValueError("the checkpoint's {} and {} must have one length".format(*pair))
            vars(ledger).update(zip(pair, (first.tolist(), second.tolist()), strict=True))
        if min(ledger.work, default=1) <= 0:
            raise ValueError("the checkpoint's work must be positive")
        ledger.best = best
        return cls(ledger, best, files.field(document, "seconds", float))

    def save(self, path: files.PathLike) -> None:
        files.write_document(path, self.to_document())


def resume(path: files.PathLike | None, options: SearchRequest) -> tuple[TryLog, float]:
    """The ledger saved at `path` and the seconds spent on it, or else a new one."""
    if path is not None and not Path(path).parent.is_dir():
        raise ValueError(f"checkpoint: the folder {Path(path).parent} does not exist")
    if path is not None:
        files.check_json_name(path)
    if path is None or not Path(path).exists():
        return TryLog(options), 0.0
    saved = Checkpoint.from_document(files.read_document(path))
    ledger = saved._ledger
    ours, theirs = _describe(options), _describe(ledger.options)
    differing = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
    X = ledger.options.X
    if X.shape != options.X.shape or (X.values != options.X.values).sum():
        differing.insert(0, "the matrix")
    if differing:
        raise ValueError(
            f"the checkpoint {path} belongs to another search, which differs in "
            f"{', '.join(differing)}; repeat its options, or name another file"
        )
    is_one_descent = not (
        options.strategy or uses_hopping(options, ledger.options.problem(saved._best.ranks))
    )
    if is_one_descent and not ledger.errors:
        options = dataclasses.replace(options, init=saved.best)  # one long descent goes on
    resumed = TryLog(options)
    vars(resumed).update({key: getattr(ledger, key) for key in (*_SERIES, "best")})
    return resumed, saved.seconds


def _describe(options: SearchRequest) -> files.Document:
    shape = options.shape.to_document()
    return {
        **{key: getattr(options, key) for key in _SETTINGS},
        **options.tuning,
        **shape,
        "pins": sorted(shape["pins"]),
        **({} if options.weights is None else {"weights": options.weights.tolist()}),
    }


def _read_options(document: files.Document) -> SearchRequest:
    search = files.field(document, "search", dict)
    settings: Any = {key: search.get(key) for key in (*_SETTINGS, *_TUNING, "weights")}
    X = Matrix.from_document(files.field(document, "matrix", dict))
    shape = Shape.from_document(search, X)
    return with_strategy(check_options(X, shape.k, **shape.options(), **settings))


def _read_best(document: files.Document, options: SearchRequest) -> TryResult:
    ranks = files.field(document, "ranks", list)
    checked = check_options(
        options.X, options.k, ranks=ranks, pins=options.pins, field=options.field
    )
    problem = options.problem(checked.ranks or options.full_ranks)
    point = Point(_floats(document, "a"), _floats(document, "b"))
    if [side.shape for side in point] != [side.shape for side in problem.free]:
        raise ValueError("the checkpoint's best factors do not have the shapes that it states")
    point = problem.constrain(point)
    iterations = files.field(document, "iterations", int)
    details: dict[str, Any] = {}
    if "group" in document:
        details["group"] = Group.from_document(files.field(document, "group", dict))
    if "representation" in document:
        details["representation"] = storage.matrices_from_document(document, "representation")
    return TryResult(problem.ranks, point, error_at(problem, point), iterations, details=details)


def _symmetry_to_document(details: Mapping[str, Any]) -> files.Document:
    group, matrices = details.get("group"), details.get("representation")
    document = {} if group is None else {"group": group.to_document()}
    if matrices is not None:
        document |= storage.matrices_to_document("representation", matrices)
    return document


def _floats(document: files.Document, key: str) -> np.ndarray:
    values = files.field(document, key, list)
    try:
        array = np.array(values, float)
        if np.isfinite(array).all():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"the checkpoint's {key} must be an array of finite numbers")
