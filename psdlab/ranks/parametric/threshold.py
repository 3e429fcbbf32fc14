"""The exact value t* at which the ellipse stops fitting, and proofs that reach it from each side.

At t* the ellipse passes through some points c_j and touches some lines, at points w_i. The dual
solution has R = sum lambda_i w_i w_i' - sum mu_j c_j c_j' = 0. Newton's method solves these
equations to many digits, and lattice reduction finds their exact values x*. Each proof is then
x* + (t - t*) x', where a linear program chooses x' so that all that is zero at t* turns positive.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize
from flint import arb, arb_mat, arb_poly

from psdlab.algebraic import Number, number, precision
from psdlab.checker.parametric.piece_rules import cross
from psdlab.checker.parametric.rational_functions import (
    FunctionRows,
    Polynomial,
    RationalFunction,
)
from psdlab.ranks.parametric.widest_ellipse import Ellipse
from psdlab.support.work import MILLISECOND, charge

BITS = 3000
_SURE_BITS = 2800
_NEWTON_STEPS = 16
_ACTIVE = 1e-4  # of the largest dual weight
_SINGULAR = 1e-4  # of the largest pivot of the Jacobian
_HIGHEST_DEGREE, _HEIGHT = 16, 64  # of the field of t*, and the bits of its polynomial
_UPPER = np.triu_indices(3)

Balls = np.ndarray  # of arb
Equations = Callable[[Balls], Balls]


class Contact:
    """The points and lines that the ellipse touches, as functions of t. Use it at `BITS` bits.

    The unknowns are t, the six entries of Q, and the dual solution: the lambda_i, the places
    theta_i of the w_i on their lines, and the mu_j.
    """

    def __init__(self, X: FunctionRows, ellipse: Ellipse, t: float) -> None:
        least = _ACTIVE * max(*ellipse.row_weights.values(), *ellipse.column_weights.values())
        self.rows = [i for i, weight in ellipse.row_weights.items() if weight > least]
        self.columns = [j for j, weight in ellipse.column_weights.items() if weight > least]
        self.ellipse = ellipse
        self._lines = [[_in_balls(X[i][j]) for j in ellipse.columns] for i in self.rows]
        self._tops = [
            [_in_balls(X[i][j]) for i in ellipse.rows] for j in ellipse.columns + self.columns
        ]
        # w_i is the cross product of l_i with e_a + theta_i e_b, for these axes (a, b).
        self.axes: list[tuple[int, int]] = []
        lambdas, thetas = [], []
        for i, line in zip(self.rows, self.lines(arb(t)).astype(float), strict=True):
            axes = np.argsort(abs(line))[:2]
            plane = np.cross(line, np.eye(3)[axes])
            direction = scipy.linalg.eigh(plane @ ellipse.Q @ plane.T, plane @ plane.T)[1][:, -1]
            first, second = np.argsort(-abs(direction))
            self.axes.append((int(axes[first]), int(axes[second])))
            thetas.append(direction[second] / direction[first])
            lambdas.append(ellipse.row_weights[i] * direction[first] ** 2)
        lengths = (self.points(arb(t)).astype(float) ** 2).sum(axis=1)
        mus = np.array([ellipse.column_weights[j] for j in self.columns]) / lengths
        Q, scale = ellipse.Q[_UPPER], max(lambdas, default=1)
        self.guess = np.r_[t, Q / Q.max(), np.divide(lambdas, scale), thetas, mus / scale]
        self.scales = [1 + int(Q.argmax()), 7 + int(np.argmax(lambdas or [1]))]

    def lines(self, t: arb) -> Balls:
        return np.array([[f(t) for f in line] for line in self._lines]).reshape(-1, 3)

    def points(self, t: arb) -> Balls:
        """As the checker has them: times the determinant of the basis."""
        tops = np.array([[f(t) for f in top] for top in self._tops])
        return tops[3:] @ _adjugate(tops[:3])

    def split_dual(self, dual: Any) -> tuple[Any, Any, Any]:
        count = len(self.rows)
        return dual[:count], dual[count : 2 * count], dual[2 * count :]

    def tangent_points(self, t: arb, thetas: Balls) -> tuple[Balls, Balls]:
        """The w_i, and another point on each line."""
        lines, unit = self.lines(t), np.eye(3, dtype=int).tolist()
        first, second = (
            np.array([cross(x, unit[axes[n]]) for x, axes in zip(lines, self.axes, strict=True)])
            for n in (0, 1)
        )
        return first + thetas[:, None] * second, second

    def dual_entries(self, t: arb, dual: Balls) -> Balls:
        """Those of R. All must be positive to rule out the size 2."""
        lambdas, thetas, mus = self.split_dual(dual)
        w, c = self.tangent_points(t, thetas)[0], self.points(t)
        return ((w.T * lambdas) @ w - (c.T * mus) @ c)[_UPPER]

    def determinants(self, t: arb, basis: Balls) -> Balls:
        """Those of the touching A_i and B_j, up to positive factors, if the three columns of the
        basis have these entries (0, 0), (0, 1) and (1, 1). None may be negative for the size 2."""
        rows = basis.reshape(3, 3)
        a, b = self.lines(t) @ _adjugate(rows).T, self.points(t) @ rows
        of_rows = 4 * a[:, 0] * a[:, 2] - a[:, 1] * a[:, 1]
        return np.r_[of_rows, b[:, 0] * b[:, 2] - b[:, 1] * b[:, 1]]

    def equations(self, x: Balls) -> Balls:
        t, Q, dual = x[0], _symmetric(x[1:7]), x[7:]
        (w, other), c = self.tangent_points(t, self.split_dual(dual)[1]), self.points(t)
        on_conic = [((u @ Q) * v).sum(axis=1) for u, v in ((c, c), (w, w), (w, other))]
        return np.concatenate([*on_conic, self.dual_entries(t, dual)])

    def basis_factors(self, x: Balls) -> Balls:
        """The B of the three basis columns, such that det B is a multiple of Q. Two touching
        points go to the axes, which takes no square root."""
        t, Q = x[0], _symmetric(x[1:7])
        touching = [*self.points(t), *self.tangent_points(t, self.split_dual(x[7:])[1])[0]]
        inward = self.ellipse.Q @ self.ellipse.centre
        touching = [v * int(np.sign(v.astype(float) @ inward)) for v in touching]
        first, *others = [v / abs(v[abs(v.astype(float)).argmax()]) for v in touching]
        second = next((v for v in others if float(first @ Q @ v) > _ACTIVE), others[0])
        product = first @ Q @ second
        stretch = 2 * product * product / (Q[0] @ np.array(cross(Q[1], Q[2])))
        return np.array([Q @ second / product, cross(first, second), Q @ first * stretch]).T.ravel()


class Threshold:
    """`t` is exact. The ellipse fits on the side of it that has the sign `fitting_side`."""

    def __init__(self, contact: Contact, exact: list[Number], fitting_side: int) -> None:
        self.contact, self._side = contact, fitting_side
        self.t, self._basis, self._dual = exact[0], exact[1:10], exact[10:]

    @classmethod
    def near(
        cls, X: FunctionRows, ellipse: Ellipse, t: float, fitting_side: int
    ) -> "Threshold | None":
        """From the widest ellipse at a value where its margin is about zero."""
        with precision(BITS):
            contact = Contact(X, ellipse, t)
            if not contact.rows or not contact.columns:
                return None
            x = _refined(contact.equations, contact.guess, contact.scales)
            if x is None:
                return None
            balls = [x[0], *contact.basis_factors(x), *x[7:]]
        exact = _recognized(balls, X)
        return None if exact is None else cls(contact, exact, fitting_side)

    def fixed_basis(self) -> list[RationalFunction]:
        return self._along(self._basis, [Number(0)] * 9)

    def moving_basis(self) -> list[RationalFunction] | None:
        return self._moving(self.contact.determinants, self._basis, self._side)

    def moving_dual(self) -> list[RationalFunction] | None:
        return self._moving(self.contact.dual_entries, self._dual, -self._side)

    def _moving(
        self, signed: Callable[[arb, Balls], Balls], values: list[Number], side: int
    ) -> list[RationalFunction] | None:
        """Formulas through the values that make each of `signed` grow toward that side."""
        with precision(BITS):
            x = np.array([value.ball(BITS).mid() for value in [self.t, *values]])
            J = _jacobian(lambda y: signed(y[0], y[1:]), x).astype(float)
        sizes = np.array([abs(float(value)) or 1.0 for value in values])
        slopes = _gentlest_slopes(J[:, 1:], side * J[:, 0], np.maximum(sizes, 1e-9))
        return None if slopes is None else self._along(values, [side * x for x in slopes])

    def _along(self, values: list[Number], slopes: list[Number]) -> list[RationalFunction]:
        pairs = zip(values, slopes, strict=True)
        return [RationalFunction(Polynomial([x - slope * self.t, slope])) for x, slope in pairs]


def _gentlest_slopes(J: np.ndarray, drift: np.ndarray, sizes: np.ndarray) -> list[Number] | None:
    """Short x with J x + drift > 0: small against the sizes, with half of the best margin."""
    scales = np.linalg.norm(J * sizes, axis=1) + 1e-300
    G, h = J * sizes / scales[:, None], drift / scales
    count, limit = len(sizes), 100 * abs(h).max()
    constraints = np.c_[-G, np.ones(len(h))]
    bounds = [(-limit, limit)] * count + [(0, abs(h).max())]
    best = scipy.optimize.linprog(np.r_[np.zeros(count), -1], constraints, h, bounds=bounds)
    if not best.success or not best.x[-1] > 1e-9 * limit:
        return None
    least = scipy.optimize.linprog(np.ones(2 * count), np.c_[-G, G], h - best.x[-1] / 2)
    if not least.success:
        return None
    slopes = (least.x[:count] - least.x[count:]) * sizes
    for digits in range(1, 12):
        short = [Fraction(f"{x:.{digits}g}") for x in slopes]
        if (G @ (np.array(short, float) / sizes) + h).min() > best.x[-1] / 4:
            return list(map(number, short))
    return None


def _refined(equations: Equations, guess: np.ndarray, scales: list[int]) -> Balls | None:
    """A solution near the guess. Unknowns that the equations leave free become short fractions."""
    x = np.array([arb(value) for value in guess])
    candidates = [n for n in range(len(x)) if n not in scales]
    J = _jacobian(equations, x).astype(float)[:, candidates]
    J /= np.linalg.norm(J, axis=1, keepdims=True) + 1e-300
    R, order = scipy.linalg.qr(J / (np.linalg.norm(J, axis=0) + 1e-300), mode="r", pivoting=True)
    pivots = abs(np.diag(R))
    free = [candidates[n] for n in order[: (pivots > _SINGULAR * pivots[0]).sum()]]
    for n in set(range(len(x))) - set(free):
        x[n] = arb(f"{guess[n]:.2g}").mid()
    for _ in range(_NEWTON_STEPS):
        charge(MILLISECOND * len(x))
        residual = equations(x)
        if all(abs(r.mid()) < arb(2) ** -(_SURE_BITS + 100) for r in residual):
            return x
        M = arb_mat(_jacobian(equations, x)[:, free].tolist()).mid()
        right = M.transpose() * arb_mat([[r.mid()] for r in residual])
        try:
            step = (M.transpose() * M).solve(right, algorithm="approx")
        except ZeroDivisionError:
            return None
        x[free] = [(x[n] - change).mid() for n, change in zip(free, step.entries(), strict=True)]
    return None


def _jacobian(equations: Equations, x: Balls) -> Balls:
    """By differences, which at this precision keep half of the digits."""
    step, here = arb(2) ** -(BITS // 2), equations(x)
    moves = np.eye(len(x), dtype=int).astype(object)
    return np.array([(equations(x + move * step) - here) / step for move in moves]).T


def _recognized(balls: Sequence[arb], X: FunctionRows) -> list[Number] | None:
    from psdlab.rounding.errors import CertificationError
    from psdlab.rounding.recognition.closed_forms import field_of
    from psdlab.rounding.recognition.fields import Field

    polynomials = (p for row in X for f in row for p in (f.numerator, f.denominator))
    try:
        field = Field(_HEIGHT, field_of([x for p in polynomials for x in p.coefficients]))
    except CertificationError:
        return None
    charge(300 * MILLISECOND)
    with precision(BITS):
        error = arb(0, arb(2) ** -_SURE_BITS)
        widened = {n: x + error for n, x in enumerate(balls) if not (x + error).contains(0)}
    # The threshold alone first, so that it generates the field.
    reals = [lambda _, x=x: x for x in widened.values()]
    if 0 in widened and field.recognize(reals[:1], _HIGHEST_DEGREE) is None:
        return None
    if (found := field.recognize(reals, _HIGHEST_DEGREE)) is None:
        return None
    exact = dict(zip(widened, found, strict=True))
    return [exact.get(n, Number(0)) for n in range(len(balls))]


def _in_balls(f: RationalFunction) -> Callable[[arb], arb]:
    top, bottom = (
        arb_poly([x.ball(BITS) for x in p.coefficients]) for p in (f.numerator, f.denominator)
    )
    return lambda t: top(t) / bottom(t)


def _adjugate(M: Balls) -> Balls:
    return np.array([cross(M[(s + 1) % 3], M[(s + 2) % 3]) for s in range(3)]).T


def _symmetric(entries: Balls) -> Balls:
    return entries[[[0, 1, 2], [1, 3, 4], [2, 4, 5]],]
