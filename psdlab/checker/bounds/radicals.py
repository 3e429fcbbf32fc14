"""The rule `radicals`: a square root that is nonsingular whatever its signs."""

from flint import fmpq, fmpz

from psdlab.checker.bounds.replay import ENTRY, Replay, require
from psdlab.checker.bounds.witness import Witness

LARGEST_PRIME = 2**62


def check_radicals(replay: Replay, witness: Witness) -> None:
    """Every real entrywise square root M of a square, rational submatrix is nonsingular.

    For each leading minor, the data's `steps` give a prime p and some of its rows and columns, by
    position. Once those lines are multiplied by p, the last diagonal entry must be nonzero and hold
    p to an odd power, and every other nonzero entry to an even one. An automorphism of the field
    of square roots negates sqrt(p) and no other root of a prime. In the scaled minor of M it
    negates the corner alone. So if that minor is zero, it is also zero with the corner negated,
    and then the next smaller minor is zero. By induction none is. (After Fawzi, Gouveia, Parrilo,
    Robinson and Thomas.)
    """
    size, steps = len(witness.rows), witness.data.get("steps", [])
    require(type(steps) is list and all(map(_is_step, steps)), "the steps are malformed")
    require(len(witness.data) == 1, "the data has an unknown field")
    require(
        (replay.quantity, replay.field) == ("sqrt", "real"), "the rule is for real square roots"
    )
    require(size == len(witness.columns) == len(steps), "a length is wrong")
    replay.spend(16 * ENTRY * size**2)
    X = [[x.rational for x in row] for row in replay.entries.block(witness.rows, witness.columns)]
    for t, step in enumerate(steps):
        p, rows, columns = step["prime"], set(step["rows"]), set(step["columns"])
        require(1 < p < LARGEST_PRIME and fmpz(p).is_prime(), "a step has no prime")
        require(X[t][t] != 0, "a diagonal entry is zero")
        for i in range(t + 1):
            for j, x in enumerate(X[i][: t + 1]):
                require(x is not None, "an entry is not rational")
                if x != 0:
                    power = _power(replay, x, p) + (i in rows) + (j in columns)
                    require(
                        power % 2 == (i == j == t), f"the prime {p} does not single out a corner"
                    )


def _is_step(step: object) -> bool:
    if not (isinstance(step, dict) and step.keys() == {"prime", "rows", "columns"}):
        return False
    lines = step["rows"], step["columns"]
    return all(type(side) is list for side in lines) and all(
        type(x) is int for x in (step["prime"], *lines[0], *lines[1])
    )


def _power(replay: Replay, x: fmpq, p: int) -> int:
    """The power of p in the numerator or the denominator."""
    rest, count = x.p * x.q, 0
    replay.spend(ENTRY)
    while rest % p == 0:
        replay.spend(rest.bit_length() // 16)
        rest, count = rest // p, count + 1
    return count
