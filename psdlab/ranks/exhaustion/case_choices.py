"""The ways to rule out one pattern of inner ranks, chosen from where the zeros are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from psdlab.checker.exhaustion.coverage import NodeMatrix
from psdlab.checker.exhaustion.plan import Nodes, RankCase

_FAVOUR = 8.0  # for the first basis, which leaves the other bases little room
_NO_CAP = 99.0
# With staging, the third line past the basis waits until the first two are narrow, and so on.
_STAGED_PACES, _STAGED_CAPS = (1.0, 1.0, 0.4), (_NO_CAP, _NO_CAP, 0.2, 0.1)
_MOST_STARTS = 4


def choices(
    X: NodeMatrix, k: int, ranks: Nodes, group: Sequence[Nodes]
) -> Iterator[list[RankCase]]:
    """Lists of cases on more and more lines. Each case covers these ranks."""
    keeping = [g for g in group if tuple(ranks[u] for u in g) == ranks]
    starts = [u for u in range(len(ranks)) if u == min(g[u] for g in keeping)]
    orders = list(dict.fromkeys(_order(X, k, ranks, u) for u in starts))
    orders.sort(key=lambda order: _merit(X, k, ranks, *order), reverse=True)
    for lines, anchors in orders[:_MOST_STARTS]:
        if len(anchors) < len(orders[0][1]):
            return  # The bases would be many times as many.
        sizes = range(min(k + 1, len(lines)), len(lines) + 1)
        yield [
            case for size in sizes for case in _cases(X, k, ranks, keeping, lines[:size], anchors)
        ]


def variants(case: RankCase, k: int) -> Iterator[RankCase]:
    """The same claim, with less favour for the first basis or without staging."""
    flat = replace(case, paces=(1.0,) * len(case.lines), caps=(_NO_CAP,) * len(case.lines))
    for share in (1, 2, 8):
        weights = tuple(w if s < k else w / share for s, w in enumerate(case.weights))
        yield from dict.fromkeys(replace(plain, weights=weights) for plain in (case, flat))


def _merit(X: NodeMatrix, k: int, ranks: Nodes, lines: Nodes, anchors: Nodes) -> tuple[int, ...]:
    """Many anchors, and many factors of rank one near them, leave few unknowns."""
    single = np.array(ranks) == 1
    near = list(lines[: k + 1])
    across = int((X.is_zero[near].any(axis=0) & single).sum())
    return len(anchors), int(single[near[:k]].sum()), across, int(single[near].sum())


def _order(X: NodeMatrix, k: int, ranks: Nodes, start: int) -> tuple[Nodes, Nodes]:
    """The lines on the side of `start`, from the anchored ones outward, and the anchors."""
    zero, positive = X.is_zero.astype(int), X.high > 0
    rest = [u for u in range(len(ranks)) if X.is_row[u] == X.is_row[start]]
    shared = zero @ zero.T
    distance = shortest_path(zero, unweighted=True, indices=start)
    lines: list[int] = []
    anchors: list[int] = []

    def closeness(u: int) -> tuple[float, ...]:
        # Of two that share as many zeros, the one next to an earlier line comes first.
        return -ranks[u], -distance[u], shared[u, lines].sum(), *shared[u, lines]

    while len(anchors) < k:
        is_open = ~positive[lines].any(axis=0)
        able = [u for u in rest if ranks[u] == 1 and (positive[u] & is_open).any()]
        if not able:
            break
        u = max(able, key=lambda u: (zero[u, is_open].any(), *closeness(u)))
        lines.append(u)
        rest.remove(u)
        anchors.append(-1)
    while rest:
        is_basis = len(lines) < k
        lines.append(max(rest, key=lambda u: closeness(u)[0 if is_basis else 1 :]))
        rest.remove(lines[-1])
    for s in range(len(anchors)):
        share = X.high[lines[s]] / (X.high[lines[:k]].sum(axis=0) + 1e-300)
        anchors[s] = int((share * ~positive[lines[:s]].any(axis=0)).argmax())
    return tuple(lines), tuple(anchors)


def _cases(
    X: NodeMatrix, k: int, ranks: Nodes, keeping: list[Nodes], lines: Nodes, anchors: Nodes
) -> Iterator[RankCase]:
    far = [j for j in range(len(ranks)) if X.is_row[j] != X.is_row[lines[0]]]
    zeros = X.is_zero[list(lines)].sum(axis=0)
    sharp = [j for j in far if zeros[j] >= max(zeros.max(), 1) or (ranks[j] == 1 and zeros[j])]
    scales = np.sqrt(X.high.max(axis=0))[list(lines)]
    weights = [
        float(f"{w * (1 if s < k else _FAVOUR):.2g}") for s, w in enumerate(scales / scales[0])
    ]
    # Each is the nodes across, and the largest rank up to which they are given vectors.
    for across, most in dict.fromkeys([(tuple(sharp), 1), (tuple(far), 1 if zeros.any() else k)]):
        if not across:
            continue
        assumed = {*lines, *(j for j in across if ranks[j] <= most)}
        volumes = _volumes(X, k, ranks, keeping, lines)
        if volumes:  # They pay only if the case keeps the symmetry.
            assumed = {g[u] for g in keeping if g[0] < X.m for u in assumed}
        is_staged = len(lines) > k + 2 and all(ranks[j] > 1 for j in across)
        paces, caps = (
            tuple(steps[min(max(s - k, 0), len(steps) - 1) * is_staged] for s in range(len(lines)))
            for steps in (_STAGED_PACES, _STAGED_CAPS)
        )
        pattern = tuple(r * (u in assumed) for u, r in enumerate(ranks))
        yield RankCase(pattern, lines, across, anchors, tuple(weights), volumes, paces, caps)


def _volumes(
    X: NodeMatrix, k: int, ranks: Nodes, keeping: list[Nodes], lines: Nodes
) -> tuple[Nodes, ...]:
    """The first basis, and its nearest image, if the symmetries move all lines into each other."""
    first = frozenset(lines[:k])
    moves = [g for g in keeping if g[0] < X.m]
    is_transitive = {g[lines[0]] for g in moves} >= set(lines)
    if len(lines) <= k or ranks[lines[0]] > 1 or not is_transitive:
        return ()
    others = {frozenset(g[u] for u in first) for g in moves}
    second = max(sorted(map(sorted, others)), key=lambda S: (lines[k] in S, len(first & set(S))))
    return tuple(sorted(first)), tuple(second)
