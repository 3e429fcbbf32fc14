"""Symmetries of a matrix that shift and clock matrices could carry out on its factors.

For an abelian group H of order k, the shifts and the characters of H act on C^k, and commute up
to phases. So H x H acts on the Hermitian matrices, and has each of its k^2 characters there once.
It can act on a factorization of X only if no character occurs twice in the span of the rows.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from psdlab.support.work import MILLISECOND, charge
from psdlab.symmetry import Group, symmetries

_SAMPLES = (600, 120)  # for the first generator, and for each later one
_PASSES, _EMPTY_PASSES = 12, 4
_BRANCHES = 3  # of each later generator
_ROUNDOFF = 1e-9


@dataclass(frozen=True, eq=False)
class HeisenbergAction:
    """Commuting `moves` of the rows and then the columns of X: the shifts, and then the clocks."""

    X: np.ndarray
    orders: tuple[int, ...]  # of the cyclic factors of H
    moves: tuple[np.ndarray, ...]

    @cached_property
    def images(self) -> np.ndarray:
        """For each element of H x H, the image of each line."""
        return _elements(self.moves, self.orders * 2)

    @cached_property
    def leaders(self) -> np.ndarray:
        """The first row of each orbit, and then its column that is least in the top row."""
        m = len(self.X)
        preferred = np.r_[:m, m + np.argsort(self.X[0], kind="stable")]
        return preferred[np.unique(np.argsort(preferred)[self.images].min(axis=0))]

    @cached_property
    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        """s and t: row p of the matrix of element e has exp(2 pi i t_ep / k) in column s_ep."""
        k, orders = math.prod(self.orders), np.array(self.orders)
        points = np.array(list(np.ndindex(self.orders)))
        differences = (points - points[:, None]) % orders
        sources = np.ravel_multi_index(tuple(differences.transpose(2, 0, 1)), self.orders)
        turns = points * (k // orders) @ points.T % k
        return np.repeat(sources, k, axis=0), np.tile(turns, (k, 1))

    @property
    def generators(self) -> list[int]:
        """The elements that the moves are."""
        return [math.prod((self.orders * 2)[t + 1 :]) for t in range(len(self.moves))]


def heisenberg_actions(
    X: np.ndarray, k: int, rng: np.random.Generator
) -> Iterator[HeisenbergAction]:
    """A random sample of the actions that pass that test, with H cyclic or of prime factors."""
    whole = symmetries(X, scaled=False)
    if whole.order % k**2:
        return
    powers = sympy.factorint(k)
    primes = tuple(int(p) for p, power in powers.items() for _ in range(power))
    choices = [(k,)] + [primes] * (max(powers.values()) > 1)
    actions = 0
    for count in range(_PASSES):
        searches = [_completions(X, orders, (), whole, rng) for orders in choices]
        for action in filter(None, itertools.chain(*itertools.zip_longest(*searches))):
            actions += 1
            yield action
        if not actions and count + 1 == _EMPTY_PASSES:
            return


def _completions(
    X: np.ndarray,
    orders: tuple[int, ...],
    moves: tuple[np.ndarray, ...],
    commuting: Group,
    rng: np.random.Generator,
) -> Iterator[HeisenbergAction]:
    both, count = orders * 2, len(moves) + 1
    seen: set[bytes] = set()
    taken = 0
    for move in itertools.islice(_of_order(commuting, both[count - 1], rng), _SAMPLES[count > 1]):
        if move is None:
            continue
        images = _elements((*moves, move), both[:count])
        if (images[1:] == images[0]).all(axis=1).any():  # the action is to be faithful
            continue
        kind = np.sort((images == images[0]).sum(axis=1)).tobytes()
        kind += np.sort((images == images[0]).sum(axis=0)).tobytes()
        if kind in seen or _most_repeats(X, images, both[:count]) > math.prod(both[count:]):
            continue
        seen.add(kind)
        if count == len(both):
            yield HeisenbergAction(X, orders, (*moves, move))
        else:
            chosen = (*moves, move)
            yield from _completions(X, orders, chosen, _centralizer(X, chosen), rng)
        taken += 1
        if moves and taken == _BRANCHES:
            return


def _of_order(group: Group, order: int, rng: np.random.Generator) -> Iterator[np.ndarray | None]:
    """For each of some random elements, its power of that order if it has one."""
    m = group.shape[0]
    pool = [np.r_[rows, m + np.array(columns)] for rows, columns in group.generators] * 3
    for step in itertools.count() if pool else ():
        charge(MILLISECOND / 10)
        s, t = rng.choice(len(pool), 2, replace=False)
        pool[s] = pool[s][pool[t]]
        if step > 8 * len(pool):
            powers = [pool[s]]
            while (powers[-1] != np.arange(len(pool[s]))).any() and len(powers) < 12 * order:
                powers.append(powers[-1][pool[s]])
            is_closed = (powers[-1] == np.arange(len(pool[s]))).all() and not len(powers) % order
            yield powers[len(powers) // order - 1] if is_closed else None


def _elements(moves: tuple[np.ndarray, ...], orders: tuple[int, ...]) -> np.ndarray:
    images = np.arange(len(moves[0]))[None]
    for move, order in zip(moves[::-1], orders[::-1], strict=True):
        powers = [images]
        for _ in range(order - 1):
            powers.append(move[powers[-1]])
        images = np.concatenate(powers)
    return images


def _most_repeats(X: np.ndarray, images: np.ndarray, orders: tuple[int, ...]) -> int:
    """The largest multiplicity of a character in the span of the rows."""
    m, leaders = len(X), np.unique(images.min(axis=0))
    blocks = X[:, leaders[leaders >= m] - m][images[:, leaders[leaders < m]]]
    parts = np.fft.fftn(blocks.reshape(*orders, *blocks.shape[1:]), axes=range(len(orders)))
    return int(np.max(np.linalg.matrix_rank(parts, _ROUNDOFF * X.max())))


def _centralizer(X: np.ndarray, moves: tuple[np.ndarray, ...]) -> Group:
    """The symmetries of X that commute with the moves, as those of a table that also holds them."""
    (m, n), colours = X.shape, np.unique((X / X.max()).round(10), return_inverse=True)[1]
    table = np.zeros((m + n, m + n), int)
    table[:m, m:] = colours.reshape(m, n) + 2 ** len(moves)
    for t, move in enumerate(moves):
        table[np.arange(m + n), move] += 2**t
    charge(MILLISECOND * (2 + table.size / 200))
    found = symmetries(table, symmetric=True, scaled=False)
    return Group.from_moves(X.shape, np.array([rows for rows, _ in found.generators]))
