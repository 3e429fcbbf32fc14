"""Demands on the factors that plainly contradict one another, found before any search."""

import cmath
import itertools
from collections import defaultdict
from collections.abc import Sequence

from psdlab.factorization.pins import PinKey, Pins, Tie, is_on_root, pin_value

_NOISE = 1e-12


def refuse_contradictions(
    pins: Pins,
    ties: Sequence[Tie],
    symmetric: bool,
    block_of: Sequence[int],
    ranks: Sequence[Sequence[int]],
    measurements: Sequence[Sequence[int]] | None,
) -> None:
    """Raise a ValueError that names the demands in conflict. Subtler conflicts get past this."""
    k = len(block_of)
    for number, columns in enumerate(measurements or ()):
        if (total := sum(ranks[1][j] for j in columns)) < k:
            raise ValueError(
                f"measurements[{number}]: its inner ranks add up to {total}, "
                f"too few for the identity of size k = {k}"
            )
    if not (ties or block_of[-1] or measurements) and all(map(is_on_root, pins)):
        return
    known = implied_values(pins, ties, symmetric)
    for key, (value, cause) in known.items():
        side, factor, row, column = key
        is_square = not is_on_root(key) or ranks["ab".index(side)][factor] == k
        if value and is_square and block_of[row] != block_of[column]:
            raise ValueError(f"{cause} makes {_name(key)} nonzero, but it lies outside the blocks")
        if not is_on_root(key):
            _refuse_indefinite(key, known)
    if measurements:
        _refuse_unnormalized(known, k, measurements)


Known = dict[PinKey, tuple[complex, str]]  # each entry's value, and the demand that gives it


def implied_values(pins: Pins, ties: Sequence[Tie], symmetric: bool) -> Known:
    """The pinned entries, and all that follow from them along ties and by symmetry."""
    links = defaultdict(list)
    for number, (first, second, exact) in enumerate(ties):
        ratio = pin_value(exact)
        links[second].append((first, ratio, number))
        if ratio:
            links[first].append((second, 1 / ratio, number))
    waiting = [(key, complex(pin_value(value)), f"pin {key}") for key, value in pins.items()]
    waiting += [(tie.first, 0j, f"tie {n}") for n, tie in enumerate(ties) if tie.ratio == 0]
    known: Known = {}
    for key, value, cause in waiting:  # which grows
        if key in known:
            if not cmath.isclose(value, known[key][0], rel_tol=_NOISE):
                raise ValueError(
                    f"{_name(key)} cannot be both {_text(known[key][0])}, by {known[key][1]}, "
                    f"and {_text(value)}, by {cause}"
                )
            continue
        known[key] = value, cause
        side, factor, row, column = key
        origin = cause.partition(" and ")[0]
        waiting += [(to, value * ratio, f"{origin} and tie {n}") for to, ratio, n in links[key]]
        if not is_on_root(key) and row != column:
            waiting.append(((side, factor, column, row), value.conjugate(), cause))
        if symmetric:
            twin = side.translate(str.maketrans("abAB", "baBA"))
            waiting.append(((twin, factor, row, column), value, cause))
    return known


def _refuse_indefinite(key: PinKey, known: Known) -> None:
    side, factor, row, column = key
    value, cause = known[key]
    if row == column and (value.real < 0 or abs(value.imag) > _NOISE * abs(value)):
        raise ValueError(
            f"{cause} makes {_name(key)} {_text(value)}, "
            "but the diagonal of a PSD matrix is real and nonnegative"
        )
    ends = [known[end][0].real for i in (row, column) if (end := (side, factor, i, i)) in known]
    bound = 0 if 0 in ends else ends[0] * ends[1] if len(ends) == 2 else cmath.inf
    if abs(value) * abs(value) > bound * (1 + _NOISE) >= 0:
        raise ValueError(
            f"{cause} makes {_name(key)} {_text(value)}, too large for the pinned diagonal: "
            f"{side}[{factor}] would not be PSD"
        )


def _refuse_unnormalized(known: Known, k: int, measurements: Sequence[Sequence[int]]) -> None:
    for i in {key[1] for key in known if key[0] == "A"}:
        diagonal = [("A", i, row, row) for row in range(k)]
        _refuse_sum(known, diagonal, 1, f"with measurements A[{i}] has trace 1")
    places = sorted({key[2:] for key in known if key[0] == "B"})
    for (number, columns), (row, column) in itertools.product(enumerate(measurements), places):
        demand = f"the B_j of measurements[{number}] add up to I, at entry ({row}, {column}) too"
        _refuse_sum(known, [("B", j, row, column) for j in columns], int(row == column), demand)


def _refuse_sum(known: Known, keys: list[PinKey], target: int, demand: str) -> None:
    total = sum((known[key][0] for key in keys if key in known), 0j)
    is_whole = all(key in known for key in keys)
    if (is_whole and abs(total - target) > _NOISE) or (target and total.real > 1 + _NOISE):
        raise ValueError(f"{demand}, but the pins there add up to {_text(total)}")


def _name(key: PinKey) -> str:
    return "{}[{}][{}, {}]".format(*key)


def _text(value: complex) -> str:
    return f"{value if value.imag else value.real + 0:.13g}"
