"""What an exhaustion witness holds. docs/exhaustion.md describes the fields."""

from dataclasses import dataclass

from psdlab.checker.bounds.replay import Refuted, require
from psdlab.checker.document import Document, field, items, refuse_unknown
from psdlab.checker.saved_matrix import is_double

Nodes = tuple[int, ...]
_MOST_WEIGHT = 2.0**30


@dataclass(frozen=True)
class RankCase:
    """The claim that no factorization has rank(u) <= ranks[u] at each node u; 0 asks nothing.

    The nodes are the rows of the submatrix, and then its columns. The other fields choose how the
    claim is shown: the `lines` of one side get coordinates, and the nodes `across` give equations.
    """

    ranks: Nodes
    lines: Nodes
    across: Nodes
    anchors: Nodes
    weights: tuple[float, ...]
    volumes: tuple[Nodes, ...]
    paces: tuple[float, ...]
    caps: tuple[float, ...]

    @classmethod
    def from_document(cls, document: Document) -> "RankCase":
        def read(key: str, kind: type) -> tuple:
            return items(field(document, key, list, []), kind, f"a case's {key}")

        def numbers(key: str) -> tuple[float, ...]:
            if not all(map(is_double, values := field(document, key, list, []))):
                raise ValueError(f"each of a case's {key} must be a number")
            return tuple(map(float, values))

        field(document, "ranks", list)
        refuse_unknown(document, set(cls.__annotations__), "a case has no field")
        return cls(
            read("ranks", int),
            read("lines", int),
            read("across", int),
            read("anchors", int),
            numbers("weights"),
            tuple(items(nodes, int, "a volume's nodes") for nodes in read("volumes", list)),
            numbers("paces"),
            numbers("caps"),
        )

    def to_document(self) -> Document:
        document = {key: list(value) for key, value in vars(self).items() if value}
        return document | ({"volumes": list(map(list, self.volumes))} if self.volumes else {})

    def check_form(self, m: int, n: int, k: int) -> None:
        ranks, lines = self.ranks, self.lines
        require(len(ranks) == m + n and all(0 <= r <= k for r in ranks), "a case's ranks are wrong")
        near, far = set(range(m)), set(range(m, m + n))
        if not near.issuperset(lines):
            near, far = far, near
        for nodes, side in [(lines, near), (self.across, far), *((S, near) for S in self.volumes)]:
            is_set = len(set(nodes)) == len(nodes) > 0 and side.issuperset(nodes)
            require(is_set, "a case's nodes must be different, and on the right side")
        require(far.issuperset(self.anchors), "an anchor is on the wrong side")
        require(len(self.anchors) <= min(k, len(lines)), "a case has too many anchors")
        require(all(ranks[u] for u in lines), "a line has no rank")
        single = [*lines[: len(self.anchors)], *(u for S in self.volumes for u in S)]
        require(all(ranks[u] == 1 for u in single), "anchored lines and volumes need rank one")
        require(all(len(S) == k for S in self.volumes), f"a volume must have {k} lines")
        for numbers in (self.weights, self.paces, self.caps):
            inside = all(1 / _MOST_WEIGHT <= x <= _MOST_WEIGHT for x in numbers)
            require(inside and len(numbers) == len(lines), "a line's weight, pace or cap is wrong")


@dataclass(frozen=True)
class ExhaustionPlan:
    """Permutations of the nodes that keep the matrix, the cases, and about how long they take."""

    symmetries: tuple[Nodes, ...]
    cases: tuple[RankCase, ...]
    boxes: int

    @classmethod
    def from_document(cls, document: Document) -> "ExhaustionPlan":
        try:
            refuse_unknown(document, set(cls.__annotations__), "a plan has no field")
            return cls(
                tuple(items(g, int, "a symmetry") for g in field(document, "symmetries", list)),
                tuple(map(RankCase.from_document, field(document, "cases", list))),
                field(document, "boxes", int),
            )
        except ValueError as fault:
            raise Refuted(str(fault)) from None

    def to_document(self) -> Document:
        cases = [case.to_document() for case in self.cases]
        return {"symmetries": list(map(list, self.symmetries)), "cases": cases, "boxes": self.boxes}
