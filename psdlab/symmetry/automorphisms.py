"""Find the symmetries of a matrix, and check those that a user states.

A symmetry may hold only once rows and columns are rescaled. One scaling serves for all of them:
that which makes the logarithms of the nonzero entries add up to zero in each row and column.
"""

import contextlib
import copy
import importlib.machinery
import importlib.util
import sys
import threading
import weakref
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from psdlab.matrices import Matrix, MatrixLike, as_matrix
from psdlab.symmetry.group import Group

GroupLike: TypeAlias = Group | str | Sequence[Sequence[Sequence[int]]]
Scales: TypeAlias = tuple[np.ndarray, np.ndarray] | None

MOST_CELLS = 2**24
_SAME = 1e-10  # the relative gap below which two entries count as equal
_NOISE = 1e-14  # a float this small beside both its row and its column counts as zero
_scales: weakref.WeakKeyDictionary[Matrix, dict[Group, Scales]] = weakref.WeakKeyDictionary()
_loading = threading.Lock()


def symmetries(X: MatrixLike, *, symmetric: bool = False, scaled: bool = True) -> Group:
    """The group of all permutations of rows and columns that leave X as it is.

    Parameters
    ----------
    X : matrix
        Nonnegative. Its entries are compared as floats, to ten digits; a proof checks them exactly.
    symmetric : bool
        Whether rows and columns must move alike, as a factorization with A_i = B_i needs.
    scaled : bool
        Whether a permutation may also multiply rows and columns by positive numbers.

    Returns
    -------
    Group
        With `order`, `generators`, `name` and `subgroups()`.

    Raises
    ------
    ValueError
        If X has more than 2^24 entries, or `symmetric` is set and X is not square.

    Examples
    --------
    >>> psdlab.symmetries(psdlab.matrices.cube(3))
    <Group C2 x S4: order 48, orbits 1 of rows and 1 of columns>
    >>> psdlab.symmetries([[0, 1, 1], [2, 0, 2], [3, 3, 0]]).order
    6
    """
    return with_few_generators(found_symmetries(X, symmetric, scaled))


def with_few_generators(group: Group) -> Group:
    """The same group. It takes a multiplication table, and so milliseconds for a large one."""
    return group.subgroup_of(np.ones(group.order, bool)) if group.table else group


def found_symmetries(X: MatrixLike, symmetric: bool, scaled: bool = True) -> Group:
    """`symmetries`, with the generators as they were found."""
    values = without_noise(X)
    if symmetric and values.shape[0] != values.shape[1]:
        raise ValueError("rows and columns can move alike only in a square matrix")
    values = _balanced(values)[0] if scaled else values
    squares = np.square(values / (values.max() or 1))
    if all(_colours(sums).max() == len(sums) - 1 for sums in map(squares.sum, (0, 1))):
        return Group(values.shape, [])  # no two lines are alike
    return _automorphisms(_colours(values), symmetric)


def as_group(X: MatrixLike, group: GroupLike) -> Group:
    """A user's group, checked to consist of symmetries of X, perhaps with a rescaling.

    Parameters
    ----------
    X : matrix
    group : Group, str or list of (rows, columns)
        A group, the name of one of `symmetries(X).subgroups()`, or generators.

    Returns
    -------
    Group

    Raises
    ------
    ValueError
        If a generator is no symmetry of X, or no subgroup has the name.

    Examples
    --------
    >>> psdlab.symmetry.as_group(psdlab.matrices.polygon(4), [([1, 2, 3, 0], [1, 2, 3, 0])]).name
    'C4'
    """
    X = as_matrix(X)
    if isinstance(group, str):
        whole = symmetries(X)
        return whole if group in ("all", whole.name) else whole.subgroup_named(group)
    if not isinstance(group, Group):
        if not isinstance(group, list | tuple | np.ndarray):
            raise ValueError(
                "group must be a Group, its name or a list of (row permutation, column "
                f"permutation), not a value of type {type(group).__name__}"
            )
        group = Group(X.shape, group)
    if group.shape != X.shape:
        sizes = (*group.shape, *X.shape)
        raise ValueError("the group is for a {} x {} matrix, and X is {} x {}".format(*sizes))
    scales_of(X, group)
    return group


def scales_of(X: MatrixLike, group: Group) -> Scales:
    """The scaling of rows and columns under which a group keeps X.

    Parameters
    ----------
    X : matrix
    group : Group

    Returns
    -------
    (array, array) or None
        Positive r and c such that the group keeps X_ij / (r_i c_j), or None if it keeps X itself.

    Raises
    ------
    ValueError
        If there is no such scaling.

    Examples
    --------
    >>> X = [[1, 2], [6, 3]]
    >>> r, c = psdlab.symmetry.scales_of(X, psdlab.symmetries(X))
    >>> print(round(r[1] / r[0], 9))
    3.0
    """
    X = as_matrix(X)
    if group not in (known := _scales.setdefault(X, {})):
        known[group] = _found_scales(X, group)
    return copy.deepcopy(known[group])


def _found_scales(X: Matrix, group: Group) -> Scales:
    values = without_noise(X)
    if _first_change(_colours(values), group) is None:
        return None
    balanced, rows, columns = _balanced(values)
    if change := _first_change(_colours(balanced), group):
        number, i, j = _first_change(_colours(values), group, change[0]) or change
        p, q = group.generators[number][0][i], group.generators[number][1][j]
        raise ValueError(
            f"generator {number} is not a symmetry of X, even with rows and columns rescaled: it "
            f"takes X[{i}, {j}] = {values[i, j]:.12g} to X[{p}, {q}] = {values[p, q]:.12g}"
        )
    return rows, columns


def without_noise(X: MatrixLike) -> np.ndarray:
    """X as an array, with zeros for what is rounding noise."""
    X = as_matrix(X)
    if X.shape[0] * X.shape[1] > MOST_CELLS:
        raise ValueError(f"symmetries are found in matrices of up to {MOST_CELLS:,} entries")
    values = np.array(X)
    values[values < _NOISE * np.minimum.outer(values.max(axis=1), values.max(axis=0))] = 0
    return values


def _balanced(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Y, r and c with X_ij = r_i c_j Y_ij, where Y is the same for every scaling of X."""
    from scipy.sparse.linalg import LinearOperator, cg

    m, support = len(values), (values > 0).astype(float)
    logs = np.log(values, where=values > 0, out=np.zeros_like(values))
    degrees = np.concatenate([support.sum(axis=1), support.sum(axis=0)])

    def sums(x: np.ndarray) -> np.ndarray:
        return degrees * x + np.concatenate([support @ x[m:], x[:m] @ support])

    wanted = np.concatenate([logs.sum(axis=1), logs.sum(axis=0)])
    normal = LinearOperator((len(wanted),) * 2, sums, dtype=float)
    x = cg(normal, wanted, rtol=0, atol=1e-15 * (1 + np.abs(logs).sum() / len(wanted) ** 0.5))[0]
    return support * np.exp(support * (logs - x[:m, None] - x[m:])), np.exp(x[:m]), np.exp(x[m:])


def _colours(values: np.ndarray) -> np.ndarray:
    """The same whole number for equal entries."""
    distinct = np.unique(values)
    starts = distinct[1:][np.diff(distinct) > _SAME * distinct[1:]]
    return np.searchsorted(starts, values, side="right")


def _first_change(colours: np.ndarray, group: Group, start: int = 0) -> tuple[int, int, int] | None:
    """A generator and an entry whose colour it changes."""
    for number, (rows, columns) in enumerate(group.generators[start:], start):
        changed = colours[np.ix_(rows, columns)] != colours
        if changed.any():
            return number, *divmod(int(changed.argmax()), len(columns))
    return None


def _automorphisms(colours: np.ndarray, symmetric: bool) -> Group:
    """By BLISS, on a graph with a vertex for each line and for each entry of some colours.

    A few rare colours nearly always decide the group. More are added while a generator fails.
    """
    m, n = shape = colours.shape
    sides = [np.sort(lines, axis=1) for lines in (colours, colours.T)]
    kinds: dict[tuple[int, bytes], int] = {}
    lines = [kinds.setdefault((s, x.tobytes()), len(kinds)) for s in (0, 1) for x in sides[s]]
    if len(kinds) == m + n:
        return Group(shape, [])
    counts = np.bincount(colours.ravel())
    rarest = np.argsort(counts, kind="stable")[:-1]  # the commonest colour is what is left
    totals, budget = np.cumsum(counts[rarest]), m + n
    while True:
        used = rarest[: np.searchsorted(totals, budget) + 1]
        rows, columns = np.nonzero(np.isin(colours, used))
        cells = m + n + np.arange(len(rows))
        edges = [*zip(rows, cells, strict=True), *zip(m + columns, cells, strict=True)]
        edges += [(i, m + i) for i in range(m * symmetric)]
        graph = _graph_class()(m + n + len(cells), edges)
        paint = lines + (len(kinds) + colours[rows, columns]).tolist()
        moves = [move[: m + n] for move in graph.automorphism_group(color=paint)]
        group = Group.from_moves(shape, np.array(moves))
        if len(used) == len(rarest) or _first_change(colours, group) is None:
            return Group(shape, group.generators, int(graph.count_automorphisms(color=paint)))
        budget = 4 * len(cells)


def _graph_class() -> type:
    """igraph's compiled graph, without its Python layer: that takes 0.5 s to load Matplotlib."""
    name = "igraph._igraph"
    with _loading, contextlib.suppress(ImportError, AttributeError):  # the name is private
        package = name not in sys.modules and importlib.util.find_spec("igraph")
        paths = package and package.submodule_search_locations
        spec = paths and importlib.machinery.PathFinder.find_spec(name, paths)
        if spec and spec.loader:
            sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        return importlib.import_module(name).GraphBase
    return importlib.import_module("igraph").Graph
