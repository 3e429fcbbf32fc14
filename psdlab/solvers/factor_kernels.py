"""The compiled part of a matrix-free step: what is done to each factor on its own.

The factors run along the last axis of every array, WIDTH of them at once, so its length is a
multiple of WIDTH. A symmetric matrix is packed: its entry (c, e), e <= c, is at c (c + 1) / 2 + e.
Tiled ones lie together in memory, as [tile, packed entry, lane].
"""

import numpy as np
from numba import uintp

from psdlab.solvers import lanes
from psdlab.solvers.compilation import inlined, kernel
from psdlab.solvers.lanes import WIDTH, Lanes, full, load, sqrt, store

_kernel = kernel(uses=(lanes,), allocates=False, no_cfunc_wrapper=True)


@_kernel
def pair_products(x: np.ndarray, out: np.ndarray, first: int) -> None:
    """Packed x x', for the factors x[:, :, first:] that `out` has room for."""
    for at in range(0, out.shape[1], WIDTH):
        for c in range(len(x)):
            for e in range(c + 1):
                total = full(0.0)
                for q in range(x.shape[1]):
                    total += load(x, (c, q, first + at)) * load(x, (e, q, first + at))
                store(out, (_row(c) + e, at), total)


@_kernel
def multiply(S: np.ndarray, x: np.ndarray, out: np.ndarray, sums: np.ndarray) -> None:
    """S x, for tiled matrices S and matrices x. sums[row, lane] is scratch space."""
    for tile in range(len(S)):
        at = tile * WIDTH
        for q in range(x.shape[1]):
            for c in range(len(x)):
                total, entry = full(0.0), load(x, (c, q, at))
                for e in range(c):
                    both = load(S, (tile, _row(c) + e))
                    total += both * load(x, (e, q, at))
                    store(sums, (e,), load(sums, (e,)) + both * entry)
                store(sums, (c,), total + load(S, (tile, _row(c) + c)) * entry)
            for c in range(len(x)):
                store(out, (c, q, at), load(sums, (c,)))


@_kernel
def damped_shares(
    x: np.ndarray,
    free: np.ndarray,
    basis: np.ndarray,
    shifts: np.ndarray,
    S: np.ndarray,
    first: int,
    last: int,
    J: np.ndarray,
    L: np.ndarray,
) -> None:
    """Tiled S = mu (J J' + mu I)^-1, where row c of J is the free part of basis[c] x.

    J[d + 1, K r, lane] and L[packed, lane] are scratch space.
    """
    d = len(basis)
    for at in range(first, last, WIDTH):
        _jacobian(x, free, basis, at, J)
        shift = load(shifts, (at,))
        _inverse_cholesky(J, d, shift, L)
        for c in range(d):
            for e in range(c + 1):
                total = full(0.0)
                for t in range(c, d):
                    total += load(L, (_row(t) + c,)) * load(L, (_row(t) + e,))
                store(S, (at // WIDTH, _row(c) + e), total * shift)


@inlined
def _jacobian(x: np.ndarray, free: np.ndarray, basis: np.ndarray, at: int, J: np.ndarray) -> None:
    (K, r, _), d = x.shape, len(basis)
    for p in range(K):
        for q in range(r):
            store(J, (d, q * K + p), load(x, (p, q, at)))
    for p in range(K):
        for q in range(r):
            mask = load(free, (p, q, at))
            for c in range(d):
                total = full(0.0)
                for u in range(K):
                    total += basis[uintp(c), uintp(p), uintp(u)] * load(J, (d, q * K + u))
                store(J, (c, q * K + p), total * mask)


@inlined
def _inverse_cholesky(J: np.ndarray, d: int, shift: Lanes, L: np.ndarray) -> None:
    """The inverse of the lower Cholesky factor of J J' + shift I."""
    for c in range(d):
        for e in range(c + 1):
            total, taken = full(0.0), full(0.0)
            for t in range(J.shape[1]):
                total += load(J, (c, t)) * load(J, (e, t))
            for t in range(e):
                taken += load(L, (_row(c) + t,)) * load(L, (_row(e) + t,))
            if e < c:
                store(L, (_row(c) + e,), (total - taken) * load(L, (_row(e) + e,)))
            else:
                store(L, (_row(c) + c,), 1.0 / sqrt(abs(total - taken) + shift))
    for c in range(d):
        for e in range(c):
            total = full(0.0)
            for t in range(e, c):
                total -= load(L, (_row(c) + t,)) * load(L, (_row(t) + e,))
            store(L, (_row(c) + e,), total * load(L, (_row(c) + c,)))


@inlined
def _row(c: int) -> int:
    return c * (c + 1) >> 1
