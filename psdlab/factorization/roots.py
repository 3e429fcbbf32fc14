"""Roots rewritten so that they show a shape's blocks and ties exactly."""

import numpy as np

from psdlab.factorization.pins import is_on_root, pin_value
from psdlab.factorization.shape import Shape

Roots = list[np.ndarray]

_NOISE = 1e-12


def tidied(shape: Shape, a: Roots, b: Roots) -> tuple[Roots, Roots]:
    """A solver's roots, with the rounding errors gone from their blocks and their ties."""
    outside = np.not_equal.outer(shape.block_of, shape.block_of)
    if shape.has_blocks and all(
        abs((root @ root.conj().T)[outside]).max() <= _NOISE * size**2
        for side in (a, b)
        for size in [max(abs(root).max(initial=0) for root in side)]
        for root in side
    ):
        a, b = in_blocks(shape, a, b, is_square=False)
    return _with_exact_ties(shape, a, b)


def in_blocks(shape: Shape, a: Roots, b: Roots, is_square: bool) -> tuple[Roots, Roots]:
    """Roots with each column in one block, for the diagonal blocks of these A_i and B_j.

    They are k x k and block diagonal, or else as wide as before. Those that a pin or a tie
    speaks of stay as they are.
    """
    if not shape.has_blocks:
        return a, b
    keys = [*shape.pins, *(key for tie in shape.ties for key in (tie.first, tie.second))]
    named = {key[:2] for key in keys if is_on_root(key)}
    named |= {(side, factor) for _, factor in named for side in "ab" if shape.symmetric}
    block_of = np.array(shape.block_of)
    a, b = (
        [
            root if (side, i) in named else _split(root, block_of, is_square)
            for i, root in enumerate(roots)
        ]
        for side, roots in zip("ab", (a, b), strict=True)
    )
    return a, b


def _split(root: np.ndarray, block_of: np.ndarray, is_square: bool) -> np.ndarray:
    k, width = root.shape
    if width == k and not root[block_of[:, None] != block_of].any():
        return root
    square = np.zeros((k, k), root.dtype)
    for block in range(block_of[-1] + 1):
        rows = np.flatnonzero(block_of == block)
        U, values, _ = np.linalg.svd(root[rows], full_matrices=False)
        square[rows[:, None], rows[: len(values)]] = U * values
    if is_square or width >= k:
        return square
    return square[:, np.sort(np.argsort(-np.linalg.norm(square, axis=0))[:width])]


def _with_exact_ties(shape: Shape, a: Roots, b: Roots) -> tuple[Roots, Roots]:
    """The roots, where each tie between them that holds but for rounding holds bit for bit."""
    ties = [tie for tie in shape.ties if is_on_root(tie.first) and is_on_root(tie.second)]
    if not ties:
        return a, b
    sides = {"a": [root.copy() for root in a]}
    sides["b"] = sides["a"] if shape.symmetric else [root.copy() for root in b]
    size = max(abs(root).max(initial=0) for root in (*a, *b))
    pinned = {("a" if shape.symmetric else key[0], *key[1:]) for key in shape.root_pins}
    for _ in ties:  # a chain of ties settles in so many rounds
        has_changed = False
        for first, second, exact in ties:
            ratio = pin_value(exact)
            if ("a" if shape.symmetric else first[0], *first[1:]) in pinned:
                if not ratio or ("a" if shape.symmetric else second[0], *second[1:]) in pinned:
                    continue
                first, second, ratio = second, first, 1 / ratio
            root, value = sides[first[0]][first[1]], ratio * sides[second[0]][second[1]][second[2:]]
            if 0 < abs(root[first[2:]] - value) <= _NOISE * size:
                root[first[2:]], has_changed = value, True
        if not has_changed:
            break
    return sides["a"], sides["b"]
