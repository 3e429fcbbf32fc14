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
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from psdlab.solvers.factor_kernels import damped_shares, multiply, pair_products
from psdlab.solvers.lanes import WIDTH, aligned_zeros
from psdlab.solvers.psd_space import packing, triangle
from psdlab.solvers.targets import Sides, Target, WeightedTarget
from psdlab.solvers.threads import slices, spread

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
        self.forces = self._padded([-side for side in residuals])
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

    def _padded(self, sides: Sides) -> Sides:
        return [padded(sides[s], self.Q[s].shape[1]) for s in self.sides]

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
        shares = self._precondition(forces)[1] if is_exact else self._conjugate_gradients(forces)
        rows, columns = triangle(self.layout.basis.shape[1])

        def of_side(s: int) -> np.ndarray:
            pulls = self.bases[s][:, rows, columns].T @ (shares[s] / self.shifts[s])
            tiled = pulls.reshape(len(pulls), -1, WIDTH).swapaxes(0, 1).copy()
            return _times(tiled, self.roots[s]) * self.layout.free[s]

        return self._each(of_side)

    def _each(self, function: Callable[[int], np.ndarray]) -> list[np.ndarray]:
        return spread(function, self.sides, self.light)

    def _precondition(self, forces: Sides) -> tuple[Sides, Sides]:
        """The y and s that solve the equations without weights, or also without P."""

        def share(s: int) -> np.ndarray:
            return _times(self.S[s], forces[s][:, None])[:, 0]

        if self.layout.is_direct:
            P = self._couplings(self._each(lambda s: self.Q[s] @ (forces[s] - share(s)).T))
            forces = [forces[s] - P[-1 - s] @ self.Q[s] for s in self.sides]
        shares = self._each(share)
        return [forces[s] - shares[s] for s in self.sides], shares

    def _couplings(self, loose: Sides) -> Sides:
        """The P, given what they would be if the factors did not meet."""
        shape = loose[0].shape
        if len(loose) == 1:
            return [lapack.dgetrs(*self.lu, loose[0].ravel(), trans=1)[0].reshape(shape)]
        q = loose[1].T.ravel()
        p = lapack.dgetrs(*self.lu, loose[0].ravel() - self.T[0] @ q, trans=1)[0]
        return [p.reshape(shape), (q - self.T[1] @ p).reshape(shape).T]

    def _response(self, Y: Sides) -> Sides:
        """The forces that would undo this change of the fit."""
        Q, target = self.Q, self.layout.target
        self.products += 1
        if not isinstance(target, WeightedTarget):
            return self._each(lambda s: Y[s] + Q[-1 - s] @ Y[-1 - s].T @ Q[s])
        Q, Y = self._cut(Q), self._cut(Y)
        return self._padded(target.weighted(np.vstack([Y[0], Q[0]]), np.vstack([Q[-1], Y[-1]]), Q))

    def _conjugate_gradients(self, forces: Sides) -> Sides:
        """The s that solves the equations roughly. Vectors hold both sides, end to end."""
        cuts = [forces[0].size][: len(forces) - 1]

        def joined(sides: Sides) -> np.ndarray:
            return np.concatenate([side.ravel() for side in sides])

        def split(vector: np.ndarray) -> Sides:
            return [side.reshape(self.d, -1) for side in np.split(vector, cuts)]

        rest = joined(forces)
        total, y, s = np.zeros((3, len(rest)))
        first = last = 0.0
        for _ in range(MOST_PRODUCTS):
            new_y, new_s = map(joined, self._precondition(split(rest)))
            size = float(rest @ new_y)
            first = first or size
            if not size > _CG_GAIN * first:
                break
            carried, last = last and size / last, size
            y, s = new_y + carried * y, new_s + carried * s
            response = joined(self._response(split(y))) + s
            length = size / (y @ response)
            total += length * s
            rest -= length * response
        return split(total)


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
