"""Integer relations by lattice reduction (LLL)."""

from collections.abc import Sequence

from flint import fmpz, fmpz_mat


def near_relations(
    scaled: Sequence[int | fmpz], delta: float = 0.99, weight: int = 1
) -> list[list[int]]:
    """Vectors c of small integers that make the sum of c_i scaled_i small, about the best first.

    `scaled` holds real numbers, multiplied by a large constant and rounded. The vectors are a
    reduced basis of the lattice of all (weight * c, sum of c_i scaled_i). There always are some,
    so the caller must confirm a relation. A `delta` nearer to 1 reduces further, and takes longer.
    """
    count = len(scaled)
    rows = [[0] * count + [number] for number in scaled]
    for index, row in enumerate(rows):
        row[index] = weight
    reduced = fmpz_mat(rows).lll(delta=delta).tolist()
    return [[int(entry) // weight for entry in row[:count]] for row in reduced]
