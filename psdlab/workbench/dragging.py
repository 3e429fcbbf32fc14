"""Steps quick enough to follow the mouse: an entry that travels, and a vertex that moves."""

import cmath
import itertools
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from psdlab import algebraic, search
from psdlab.factorization import Factorization
from psdlab.factorization.pins import PinKey
from psdlab.matrices import Matrix, Polytope
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.arguments import whole_number
from psdlab.support.deadline import Deadline
from psdlab.workbench import shadows, typed_entries
from psdlab.workbench.history import Step
from psdlab.workbench.moves import factors_of, solve_nearby

RESTRICTIONS = ("ranks", "blocks", "measurements", "weights")  # which other factors may break

_STRIDE = 0.25  # of a typical entry
_MOST_STRIDES, _MOST_FAILURES = 200, 4
_ITERATIONS = 40
_NEW_COLUMN = 0.2  # of a typical entry
_WIDENING_TRIES, _WIDENING_ITERATIONS = 3, 150
_SEARCH_ITERATIONS = 2000
_SECONDS = 5  # during which the kernel hears nothing else


def travel(step: Step, key: PinKey, to: complex) -> Step:
    """Move a free entry towards `to` in strides, as far as the factors still fit."""
    f, name = factors_of(step), typed_entries.name_of([key])
    if not (isinstance(to, numbers.Number) and cmath.isfinite(to := complex(to))):
        raise ValueError(f"{name} can be dragged to a finite number, not to {to!r}")
    if key in f.pins:
        raise ValueError(f"{name} is pinned; release it to drag it")
    if not step.fits:
        raise ValueError("an entry can be dragged once the factors fit")
    pins, failures, deadline = f.pins, 0, Deadline(_SECONDS)
    stride = _STRIDE * typed_entries.typical_size(f, key[0])
    for _ in range(_MOST_STRIDES):
        gap = to - f.entry(key)
        reach = max(stride, _STRIDE * abs(f.entry(key))) / 2**failures
        goal = to if abs(gap) <= reach else f.entry(key) + gap * reach / abs(gap)
        moved = solve_nearby(f.with_shape(pins=pins | {key: goal}), deadline, _ITERATIONS)
        if moved.error <= SOLVED_ERROR:
            f = moved
        else:
            failures += 1
        if (f is moved and goal == to) or failures == _MOST_FAILURES or deadline.expired:
            break
    value = f.entry(key)
    return Step(
        f"Drag {name} to {value if value.imag else value.real:.4g}",
        step.settings,
        f.replace(pins=pins),
    )


def move_vertex(step: Step, vertex: int, to: Sequence[Any]) -> Step:
    X = with_vertex(factors_of(step).X, vertex, to)
    place = ", ".join(algebraic.to_text(algebraic.to_exact(x)) for x in to)
    return follow_matrix(step, X, f"Move vertex {vertex} to ({place})")


def follow_matrix(step: Step, X: Matrix, label: str) -> Step:
    """The step whose factors are fitted to a matrix near its own."""
    f = factors_of(step)
    settings, deadline = step.settings.replace(X=X, group=None), Deadline(_SECONDS)
    moved = solve_nearby(f.replace(X=X, group=None), deadline, _ITERATIONS)
    is_free = not any(settings.chosen(*RESTRICTIONS).values())
    if step.fits and moved.error > SOLVED_ERROR and is_free:
        moved = _with_wider_roots(moved, deadline) or found_afresh(moved, deadline) or moved
    return Step(label, settings, moved, reshaped=True)


def _with_wider_roots(f: Factorization, deadline: Deadline) -> Factorization | None:
    """A fit with more columns on one side, if there is one nearby.

    A special polygon may have narrower roots than its neighbours can: those of the regular hexagon
    have one column. None needs more than k - 2, since each line of X has two zeros.
    """
    # With wide roots on both sides, solvers converge badly.
    if f.k < 4 or max(map(max, f.ranks)) > 1:
        return None
    generator = np.random.default_rng(0)
    for side, _ in itertools.product("ba", range(_WIDENING_TRIES)):
        roots, size = getattr(f, side), _NEW_COLUMN * typed_entries.typical_size(f, side)
        # A column of zeros would never move, as the error has no slope there.
        wider = [np.hstack([root, generator.normal(0, size, (f.k, f.k - 3))]) for root in roots]
        solved = solve_nearby(f.replace(**{side: wider}), deadline, _WIDENING_ITERATIONS)
        if solved.error <= SOLVED_ERROR:
            return solved
    return None


def found_afresh(f: Factorization, deadline: Deadline) -> Factorization | None:
    """Where one family of fits ends another may go on. Factors that the user holds do not jump."""
    if f.pins or f.ties:
        return None
    options: dict[str, Any] = {"field": f.field, "symmetric": f.symmetric, "progress": False}
    found = search.factorize(
        f.X, f.k, **options, max_iter=_SEARCH_ITERATIONS, time_limit=deadline.remaining
    )
    return found if found.error <= SOLVED_ERROR else None


def with_vertex(X: Matrix, vertex: int, to: Sequence[Any]) -> Matrix:
    """The slack matrix of a polygon with one vertex elsewhere.

    The two edges there keep their scale, so that the matrix, and with it the fit, moves little.
    """
    figure = shadows.figure_of(X)
    if figure is None or not figure.is_movable or X.polytope is None or X.exact is None:
        raise ValueError("only a polygon that was given by exact points has vertices to move")
    vertex = whole_number("the vertex", vertex, 0, X.shape[1] - 1)
    if not isinstance(to, list | tuple | np.ndarray) or len(to) != 2:
        raise ValueError('a vertex moves to a pair of exact numbers, such as (1, "1/2")')
    old = X.polytope.vertices.tolist()
    corners = [*old[:vertex], list(map(algebraic.to_exact, to)), *old[vertex + 1 :]]
    points = [[algebraic.number(x) for x in (sympy.S.One, *corner)] for corner in corners]
    if any(x.imag for x in points[vertex]):
        raise ValueError("a vertex must have real coordinates")
    facets, table = X.polytope.inequalities.tolist(), X.exact.tolist()
    for i, ends in enumerate(figure.facets):
        facet, changed = [algebraic.number(x) for x in facets[i]], [vertex]
        if vertex in ends:
            before = _line_through(*([algebraic.number(x) for x in old[j]] for j in ends))
            axis = max((1, 2), key=lambda axis: abs(float(before[axis])))
            scale = facet[axis] / before[axis]
            facet = [scale * x for x in _line_through(*(points[j][1:] for j in ends))]
            facets[i], changed = [x.to_sympy() for x in facet], list(range(len(points)))
        for j in changed:
            slack = algebraic.dot(facet, points[j])
            if j not in ends and slack.sign() <= 0:
                raise ValueError(f"the polygon would not be convex with vertex {vertex} there")
            table[i][j] = slack.to_sympy()
    return Matrix(table, polytope=Polytope.from_rows(corners, facets))


def _line_through(p: list[algebraic.Number], q: list[algebraic.Number]) -> list[algebraic.Number]:
    """(b, a) with b + a.x = 0 at both points."""
    return [p[0] * q[1] - p[1] * q[0], p[1] - q[1], q[0] - p[0]]
