"""A numerical look for solutions of a system, which a sample of its tree can easily miss."""

import numpy as np

from psdlab.checker.exhaustion.rule import BoxSearch
from psdlab.checker.numbers.limits import afford

_STARTS, _STEPS = 64, 50
_SOLVED = 1e-4  # A system that comes so near would take too long in any case.


def seems_solvable(search: BoxSearch) -> bool:
    """Whether Levenberg-Marquardt, from random points of the box, meets all the constraints."""
    starts, factors, coefficients, ranges, _ = search.constraints
    factors, (low, high, _) = factors.astype(int), search.boxes[0]
    owner = np.repeat(np.arange(len(ranges)), np.diff(starts).astype(int))
    units, m, n = search.guide.units, len(ranges), len(low)
    places = (np.arange(_STARTS)[:, None, None] * m + owner[:, None]) * n + factors
    scales = np.bincount(owner, abs(coefficients) * units[factors].prod(axis=1), m) + 1e-300
    weighted = coefficients / scales[owner]
    sums = np.eye(m)[owner]

    def residuals(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = (weighted * x[:, factors].prod(axis=2)) @ sums
        excess = values - np.clip(values, *(ranges.T / scales))
        return excess, np.square(excess).sum(axis=1)

    is_equation = np.diff(ranges)[:, 0] < 1e-3 * scales
    random = np.random.default_rng(0)
    x = random.uniform(
        np.maximum(low, -2 * units), np.minimum(high, low.clip(0) + 2 * units), (_STARTS, n)
    )
    (excess, cost), damping = residuals(x), np.full(_STARTS, 0.1)
    for _ in range(_STEPS):
        afford()
        values = x[:, factors]
        partials = weighted[:, None] * values[..., [1, 0, 0]] * values[..., [2, 2, 1]]
        J = np.bincount(places.ravel(), partials.ravel(), _STARTS * m * n).reshape(-1, m, n)
        J = J * units * (high > low) * (is_equation | (excess != 0))[..., None]
        Jt = J.transpose(0, 2, 1)
        step = np.linalg.solve(Jt @ J + damping[:, None, None] * np.eye(n), Jt @ excess[..., None])
        trial = np.clip(x - units * step[..., 0], low, high)
        new_excess, new_cost = residuals(trial)
        better = new_cost < cost
        x[better], excess[better], cost[better] = (
            trial[better],
            new_excess[better],
            new_cost[better],
        )
        damping = np.clip(damping * np.where(better, 0.25, 4), 1e-10, 1e4)
        if cost.min() < _SOLVED**2:
            return True
    return False
