"""The damped Gauss-Newton equations for all the factors, solved without their Jacobian.

Write the coordinates of the A_i as the columns of L_a Q_a, with d orthonormal rows in Q_a, and
those of the B_j as L_b Q_b. A step of a_i changes L_b' A_i by y_i = J_i step_i, and the fit by
Y_a' Q_b + Q_a' Y_b. The step is J_i' s_i / mu_i for some s_i, and the equations read

    y_i + s_i + P_b (Q_a)_i = t_i,    P_b = Q_b Y_b',

for a force t, and likewise on the other side. So the factors meet only through the d x d matrices
P. Given those, s_i = S_i (t_i - P_b (Q_a)_i) with S_i = mu_i (J_i J_i' + mu_i I)^-1.

For a small d the equations for P are formed and solved. For a large d, or with weights, conjugate
gradients do the rest. A symmetric problem has one side, which is its own other side.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from psdlab.solvers.factor_kernels import damped_shares, multiply, pair_products
from psdlab.solvers.lanes import WIDTH, aligned_zeros
from psdlab.solvers.psd_space import packing, triangle
from psdlab.solvers.targets import Sides, Target, WeightedTarget
from psdlab.solvers.threads import Result, slices, spread

_RIDGE = 1e-14  # for coordinates that do not span all d dimensions
MOST_PRODUCTS = 50  # of conjugate gradients
_CG_GAIN = 1e-3  # of the squared residual


class Layout(NamedTuple):
    """What stays the same from step to step."""

    basis: np.ndarray  # [c, u, v]: an orthonormal basis of the PSD matrices' space
    free: Sides  # [u, q, factor]: 1 or 0
    target: Target
    is_direct: bool  # whether to form the equations for P


def direct_work(factors: int, d: int) -> float:
    """Roughly the multiply-adds of forming and solving the equations for P."""
    return factors * (d * (d + 1) / 2) ** 2 + 1.5 * d**6


def padded(array: np.ndarray, length: int) -> np.ndarray:
    """With zeros at the end of the last axis."""
    result = np.zeros((*array.shape[:-1], length))
    result[..., : array.shape[-1]] = array
    return result


class FactoredEquations:
    """The equations at one point: `roots`[u, q, factor], with coordinates C[c, factor]."""

    def __init__(self, layout: Layout, roots: Sides, C: Sides) -> None:
        self.layout, self.roots, self.d = layout, roots, len(layout.basis)
        self.sides = range(len(roots))
        self.light = 4 * self.d**2 * sum(side.shape[1] for side in C)  # the work of a product
        L, self.Q = zip(*spread(_orthonormalized, C, self.light), strict=True)
        self.lower = L[::-1]  # the other side's
        flat = layout.basis.reshape(self.d, -1)
        self.bases = [(2 * other.T @ flat).reshape(layout.basis.shape) for other in self.lower]
        residuals = layout.target.residuals(self._cut(C), self._cut(self.Q))
        self.forces = self._each(lambda s: padded(-residuals[s], self.Q[s].shape[1]))
        self.sizes = spread(self._sizes, self.sides, self.light)

    def _sizes(self, s: int) -> tuple[float, np.ndarray]:
        """A typical eigenvalue of J_i J_i', and the length of the gradient along each A_i."""
        x, gradients = self.roots[s], self.lower[s] @ self.forces[s]
        mean = np.vdot(x, x) / (self.layout.target.shape[s] * len(x)) or 1.0
        size = 4 * mean * np.vdot(self.lower[s], self.lower[s]) / self.d
        return size, np.sqrt(np.einsum("ci,ci->i", gradients, gradients))

    def bending(self, s: int, step: np.ndarray) -> np.ndarray:
        """For each factor, the curvature that the square of its step brings, which J leaves out."""
        return np.vdot(self.lower[s], self.lower[s]) / self.d * (step**2).sum(axis=(0, 1))

    def _cut(self, sides: Sides) -> Sides:
        return [sides[s][:, : self.layout.target.shape[s]] for s in self.sides]

    def damp(self, shifts: Sides, ridge: float) -> None:
        """Factorize the equations with this mu for each factor, and this damping of the P."""
        self.shifts, self.products, packed = shifts, 0, self.d * (self.d + 1) // 2
        self.S = [np.empty((len(side) // WIDTH, packed, WIDTH)) for side in shifts]
        each = packed**2 * self.layout.is_direct + 8 * self.d**3
        pieces = [
            (s, part)
            for s, side in enumerate(shifts)
            for part in slices(len(side), each * len(side), WIDTH)
        ]
        sums = spread(self._invert, pieces, each * sum(map(len, shifts)))
        if self.layout.is_direct:
            parts = [
                [T for T, (s, _) in zip(sums, pieces, strict=True) if s == t] for t in self.sides
            ]
            self._factorize([sum(side[1:], side[0]) for side in parts], ridge)

    def _invert(self, piece: tuple[int, slice]) -> np.ndarray:
        """Compute these S_i, and if direct the sum of (q_i q_i') (x) (I - S_i), packed twice."""
        (s, part), d = piece, self.d
        x, S = self.roots[s], self.S[s]
        scratch = aligned_zeros(d + 1, x[..., 0].size, WIDTH), aligned_zeros(*S.shape[1:])
        free, shifts = self.layout.free[s], self.shifts[s]
        damped_shares(x, free, self.bases[s], shifts, S, part.start, part.stop, *scratch)
        if not self.layout.is_direct:
            return S
        pairs = np.empty((S.shape[1], part.stop - part.start))
        pair_products(self.Q[s][:, None], pairs, part.start)
        total = -(
            pairs
            @ S[part.start // WIDTH : part.stop // WIDTH].swapaxes(0, 1).reshape(pairs.shape).T
        )
        total[:, packing(d).diagonal()] += pairs.sum(axis=1)[:, None]
        return total

    def _factorize(self, sums: Sides, ridge: float) -> None:
        """With p = P_a and q = P_b', the equations are p + T_a q = p0 and q + T_b p = q0."""
        d, first = self.d, sums[0].take(_unpacking(self.d))
        if len(sums) == 1:
            system = first.reshape(-1, d, d).swapaxes(1, 2).reshape(d * d, -1).copy()
        else:
            self.T, system = (first, sums[1].T.take(_unpacking(d))), np.empty_like(first)
            spread(
                lambda rows: np.matmul(-first[rows], self.T[1], out=system[rows]),
                slices(d * d, d**6 / 2),
                d**6,
            )
        system.flat[:: d * d + 1] += 1 + ridge
        self.lu = lapack.dgetrf(system.T, overwrite_a=True)[:2]

    def step(self) -> list[np.ndarray]:
        """The change of the roots."""
        forces = self.forces
        is_exact = self.layout.is_direct and not isinstance(self.layout.target, WeightedTarget)
        if is_exact:
            solved = self._preconditioned(forces)
            shares: Sides = self._each(lambda s: solved(s)[1])
        else:
            shares = self._conjugate_gradients(forces)
        rows, columns = triangle(self.layout.basis.shape[1])

        def of_side(s: int) -> np.ndarray:
            pulls = self.bases[s][:, rows, columns].T @ (shares[s] / self.shifts[s])
            tiled = pulls.reshape(len(pulls), -1, WIDTH).swapaxes(0, 1).copy()
            return _times(tiled, self.roots[s]) * self.layout.free[s]

        return self._each(of_side)

    def _each(self, function: Callable[[int], Result]) -> list[Result]:
        return spread(function, self.sides, self.light)

    def _preconditioned(self, forces: Sides) -> Callable[[int], tuple[np.ndarray, np.ndarray]]:
        """For a side, the y and s that solve the equations without weights, or also without P."""

        def without_P(s: int, force: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            share = _times(self.S[s], force[:, None])[:, 0]
            return force - share, share

        if not self.layout.is_direct:
            return lambda s: without_P(s, forces[s])
        P = self._couplings(self._each(lambda s: self.Q[s] @ without_P(s, forces[s])[0].T))
        return lambda s: without_P(s, forces[s] - P[-1 - s] @ self.Q[s])

    def _couplings(self, loose: Sides) -> Sides:
        """The P, given what they would be if the factors did not meet."""
        shape = loose[0].shape
        if len(loose) == 1:
            return [lapack.dgetrs(*self.lu, loose[0].ravel(), trans=1)[0].reshape(shape)]
        q = loose[1].T.ravel()
        p = lapack.dgetrs(*self.lu, loose[0].ravel() - self.T[0] @ q, trans=1)[0]
        return [p.reshape(shape), (q - self.T[1] @ p).reshape(shape).T]

    def _response(self, Y: Sides) -> Callable[[int], np.ndarray]:
        """For a side, the forces that would undo this change of the fit."""
        Q, target = self.Q, self.layout.target
        self.products += 1
        if not isinstance(target, WeightedTarget):
            return lambda s: Y[s] + Q[-1 - s] @ Y[-1 - s].T @ Q[s]
        q, y = self._cut(Q), self._cut(Y)
        sides = target.weighted(np.vstack([y[0], q[0]]), np.vstack([q[-1], y[-1]]), q)
        return lambda s: padded(sides[s], Q[s].shape[1])

    def _conjugate_gradients(self, forces: Sides) -> Sides:
        """The s that solves the equations roughly. Only numbers and the P join the two sides."""
        sides = [_Iterate(s, force) for s, force in enumerate(forces)]

        def each(method: Callable[..., Any], argument: Any) -> list[Any]:
            return self._each(lambda s: method(sides[s], argument))

        first = last = 0.0
        for _ in range(MOST_PRODUCTS):
            size = sum(each(_Iterate.aim, self._preconditioned([side.rest for side in sides])))
            first = first or size
            if not size > _CG_GAIN * first:
                break
            each(_Iterate.turn, last and size / last)
            curvature = sum(each(_Iterate.probe, self._response([side.y for side in sides])))
            each(_Iterate.advance, size / curvature)
            last = size
        return [side.total for side in sides]


class _Iterate:
    """One side's part of the vectors of conjugate gradients, so that a thread can update it."""

    def __init__(self, side: int, force: np.ndarray) -> None:
        self.side, self.rest = side, force.copy()
        self.total, self.y, self.s = np.zeros((3, *force.shape))

    def aim(self, preconditioned: Callable[[int], tuple[np.ndarray, np.ndarray]]) -> np.floating:
        self.aimed = preconditioned(self.side)
        return np.vdot(self.rest, self.aimed[0])

    def turn(self, carried: float) -> None:
        for old, new in zip((self.y, self.s), self.aimed, strict=True):
            old *= carried
            old += new

    def probe(self, response: Callable[[int], np.ndarray]) -> np.floating:
        self.response = response(self.side)
        self.response += self.s
        return np.vdot(self.y, self.response)

    def advance(self, length: float) -> None:
        self.total += length * self.s
        self.rest -= length * self.response


def _orthonormalized(C: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L and Q with C = L Q. A row of Q is shorter than 1 only where C has lost rank."""
    gram = C @ C.T
    gram.flat[:: len(C) + 1] += _RIDGE * gram.trace() or 1
    L = lapack.dpotrf(gram, lower=True)[0]
    return L, lapack.dtrtri(L, lower=True)[0] @ C


def _times(S: np.ndarray, x: np.ndarray) -> np.ndarray:
    out = np.empty(x.shape)
    multiply(S, np.ascontiguousarray(x), out, np.empty((len(x), WIDTH)))
    return out


@cache
def _unpacking(d: int) -> np.ndarray:
    """From [(u, v), (c, e)], packed twice, to [(u, c), (v, e)]."""
    place = packing(d)
    index = place[:, None, :, None] * (d * (d + 1) // 2) + place[None, :, None, :]
    return index.reshape(d * d, d * d)
