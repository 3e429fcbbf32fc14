"""The usual name of a small group, such as C12, D5 (of order 10) or C2 x S4."""

import math
from collections import Counter

import numpy as np

from psdlab.symmetry.cayley import CayleyTable

# How many elements have each order. No other group has the same counts as one of these.
_BY_ELEMENT_ORDERS = {
    "Q8": {1: 1, 2: 1, 4: 6},
    "A4": {1: 1, 2: 3, 3: 8},
    "S4": {1: 1, 2: 9, 3: 8, 4: 6},
    "SL(2,3)": {1: 1, 2: 1, 3: 8, 4: 6, 6: 8},
    "GL(2,3)": {1: 1, 2: 13, 3: 8, 4: 6, 6: 8, 8: 12},
    "A5": {1: 1, 2: 15, 3: 20, 5: 24},
    "S5": {1: 1, 2: 25, 3: 20, 4: 30, 5: 24, 6: 20},
    "PSL(2,7)": {1: 1, 2: 21, 3: 56, 4: 42, 7: 48},
    "A6": {1: 1, 2: 45, 3: 80, 4: 90, 5: 144},
    "S6": {1: 1, 2: 75, 3: 80, 4: 180, 5: 144, 6: 240},
}


def structure_of(table: CayleyTable, members: np.ndarray) -> str | None:
    """The name of a subgroup up to isomorphism, or None if it has no short one."""
    elements = np.flatnonzero(members)
    orders, products = table.element_orders[elements], table.product[np.ix_(elements, elements)]
    central = (products == products.T).all(axis=1)
    if central.all():
        return " x ".join(f"C{order}" for order in _invariant_factors(orders)) or "C1"
    if 2 * orders.max() == len(elements):
        rotations = table.closure([elements[orders.argmax()]])
        if (table.element_orders[members & ~rotations] == 2).all():
            return f"D{orders.max()}"
    counts = Counter(orders.tolist())
    for name, known in _BY_ELEMENT_ORDERS.items():
        if counts == known:
            return name
    for z in elements[central & (orders > 1)]:
        rest = _complement(table, members, z)
        if rest is not None and (inner := structure_of(table, rest)):
            return f"C{table.element_orders[z]} x {inner}"
    return _metacyclic(table, members)


def _invariant_factors(orders: np.ndarray) -> list[int]:
    """Of an abelian group. Its elements with g^d = 1 number the product of gcd(d, factor)."""
    factors: list[int] = []
    while math.prod(factors) < len(orders):
        rest = len(orders) // math.prod(factors)
        factors.append(
            next(
                d
                for d in range(2, rest + 1)
                if np.count_nonzero(d % orders == 0)
                == rest * math.prod(math.gcd(d, factor) for factor in factors)
            )
        )
    return factors[::-1]


def _complement(table: CayleyTable, members: np.ndarray, z: int) -> np.ndarray | None:
    """A subgroup K with `members` = <z> x K, for a central z, if a greedy choice finds one."""
    centre, chosen = np.flatnonzero(table.closure([z])), list[int]()
    for g in table.few_generators(members):
        for shifted in table.product[g, centre]:
            if table.closure([*chosen, shifted])[centre].sum() == 1:
                chosen.append(shifted)
                break
        else:
            return None
    return table.closure(chosen)


def _metacyclic(table: CayleyTable, members: np.ndarray) -> str | None:
    """Cn : Cm, for a normal cyclic subgroup with a cyclic complement."""
    elements = np.flatnonzero(members)
    orders = table.element_orders[elements]
    for n in sorted(set(orders.tolist()), reverse=True):
        others = elements[orders * n == len(elements)]
        for g in elements[orders == n][:8] if others.size else ():
            normal = table.closure([g])
            is_normal = normal[table.conjugates([g])[elements]].all()
            if is_normal and any((table.closure([h]) & normal).sum() == 1 for h in others):
                return f"C{n} : C{len(elements) // n}"
    return None
