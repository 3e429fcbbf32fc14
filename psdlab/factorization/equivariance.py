"""What a group and its representation demand of the factors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from psdlab.matrices import Matrix
from psdlab.symmetry import Group, scales_of


class Move(NamedTuple):
    """On this side, "A" or "B", the factor at images[i] is gains[i] R (the factor at i) R*."""

    side: str
    images: np.ndarray
    R: np.ndarray
    gains: np.ndarray

    def breach(self, factors: np.ndarray) -> float:
        """The largest entry of the difference, relative to the largest of the factors."""
        moved = self.gains[:, None, None] * (self.R @ factors @ self.R.conj().T)
        return float(abs(factors[self.images] - moved).max() / (abs(factors).max() or 1))


def moves_of(
    X: Matrix, group: Group | None, representation: Sequence[np.ndarray] | None
) -> list[Move]:
    """Two for each generator, or none if the representation is not known."""
    if group is None or representation is None:
        return []
    scales = scales_of(X, group) or [np.ones(count) for count in X.shape]
    return [
        Move(side, np.array(images), matrix, scale[list(images)] / scale)
        for pair, R in zip(group.generators, representation, strict=True)
        for side, images, matrix, scale in zip(
            "AB", pair, (R, np.linalg.pinv(R).conj().T), scales, strict=True
        )
    ]
