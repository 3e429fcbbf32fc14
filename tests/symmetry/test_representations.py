import numpy as np
import pytest

from psdlab.matrices import named
from psdlab.symmetry import Group, symmetries
from psdlab.symmetry.representations import multipliers


def torus(p, q):
    cells = np.arange(p * q).reshape(p, q)
    return Group((p * q,) * 2, [(np.roll(cells, 1, axis).ravel(),) * 2 for axis in (0, 1)])


@pytest.mark.parametrize(
    ("group", "signs", "phases"),
    [  # the orders of H^2(G, +-1) and of the Schur multiplier
        (torus(1, 5), 1, 1),
        (torus(1, 6), 2, 1),
        (torus(4, 4), 8, 4),
        (torus(3, 3), 1, 3),
        (symmetries(named("polygon:8")), 8, 2),
        (symmetries(named("polygon:9")), 2, 1),
        (symmetries(named("correlation:4")), 4, 2),
    ],
)
def test_every_projective_representation_is_found(group, signs, phases):
    product = group.table.product
    for is_complex, count in (False, signs), (True, phases):
        found = multipliers(group, is_complex)
        assert len(found) == count
        for multiplier in found:
            norms = (abs(multiplier.characters) ** 2).mean(axis=1)
            sizes = np.array([part.shape[1] for part in multiplier.irreducibles])
            assert (sizes**2 / norms).sum() == pytest.approx(group.order)
            for part in multiplier.irreducibles:
                expected = multiplier.cocycle[..., None, None] * part[product]
                np.testing.assert_allclose(part[:, None] @ part, expected, atol=1e-12)


def test_the_symmetric_group_has_its_known_degrees():
    linear, spin = multipliers(symmetries(named("subsets:5")), True)
    assert [part.shape[1] for part in linear.irreducibles] == [1, 1, 4, 4, 5, 5, 6]
    assert [part.shape[1] for part in spin.irreducibles] == [4, 4, 4, 6, 6]
