"""A lower bound for Lean: one theorem `Needs` for each part of its witness."""

from collections.abc import Iterator, Sequence
from itertools import chain

from flint import fmpq

from psdlab.checker.bounds.claim import RankClaim
from psdlab.checker.bounds.signs import sign_order
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers import linear
from psdlab.checker.numbers.arithmetic import ZERO, Number
from psdlab.proofs.lean.data import BY_KERNEL, DataWriter, for_each, listed, rational
from psdlab.proofs.lean.field import Unsupported, height
from psdlab.proofs.lean.names import LeanFormula

RULES = ("triangular", "dimension", "blocks", "signs")
MAX_FREE_SIGNS = 7  # Lean goes through every choice of them
_ROOT_BITS = 128
_SQUARE_ROOTS = "∀ x : K, 0 ≤ x → ∃ y, y * y = x"


class LowerBound:
    """The lower half of a rank answer. Whether its witness is right is left to Lean."""

    def __init__(self, claim: RankClaim, X: list[list[Number]]) -> None:
        if claim.field != "real":
            raise Unsupported("the lemmas have lower bounds for real factors only")
        self._X, self._bound, self._witness = X, claim.lower, claim.witness
        self._inverses: dict[int, list[list[Number]]] = {}
        self.needs_square_roots = False
        self._prepare(claim.witness)

    def _prepare(self, witness: Witness) -> None:
        rows, columns = witness.rows, witness.columns
        lines = zip(
            (witness.all_rows, witness.all_columns), (len(self._X), len(self._X[0])), strict=True
        )
        if not all(0 <= index < count for indices, count in lines for index in indices):
            raise Unsupported("its witness has an index outside the matrix")
        if witness.bound <= 0:
            return
        if witness.rule not in RULES:
            raise Unsupported(f"the lemmas have only the rules {', '.join(RULES)}")
        if witness.rule in ("triangular", "dimension") and len(rows) != len(columns):
            raise Unsupported("its witness is not square")
        if witness.rule == "triangular":
            diagonal = (self._X[i][j] for i, j in zip(rows, columns, strict=True))
            self._inverses[id(witness)] = [[1 / x if x else ZERO] for x in diagonal]
        elif witness.rule == "dimension":
            self._inverses[id(witness)] = linear.inverse(self._block(witness))
        elif witness.rule == "signs":
            self._prepare_signs(witness)
        for part in self._parts(witness):
            self._prepare(part)

    def _prepare_signs(self, witness: Witness) -> None:
        if not (witness.rows and witness.columns):
            raise Unsupported("its witness is empty")
        if not self._parts(witness):
            raise Unsupported("the lemmas have sign patterns only where zeros force rank one")
        free = sum(is_free for *_, is_free in self._sign_order(witness))
        if free > MAX_FREE_SIGNS:
            raise Unsupported(f"it has {free} free signs, and Lean is given up to {MAX_FREE_SIGNS}")
        self.needs_square_roots = True

    @staticmethod
    def _parts(witness: Witness) -> list[Witness]:
        """Those that its rule uses."""
        if witness.rule == "signs":
            # Up to the size 1, a factor has rank one for no further reason.
            nothing = [Witness("blocks", 0)] if witness.bound <= 2 else []
            return [part for part in witness.parts if part.bound >= witness.bound - 2] + nothing
        return list(witness.parts) if witness.rule == "blocks" else []

    def _block(self, witness: Witness) -> list[list[Number]]:
        return [[self._X[i][j] for j in witness.columns] for i in witness.rows]

    def _sign_order(self, witness: Witness) -> Iterator[tuple[int, int, bool]]:
        nonzero = [list(map(bool, row)) for row in self._block(witness)]
        return ((i, j, is_free) for i, j, is_free in sign_order(nonzero) if nonzero[i][j])

    def sections(self) -> set[str]:
        """Those of Lemmas.lean that the proof uses."""
        return {"Rank", "Lower bounds"} | ({"Signs"} if self.needs_square_roots else set())

    def statement(self, X: str, shape: tuple[int, ...]) -> list[str]:
        return [
            *([f"({_SQUARE_ROOTS}) →"] if self.needs_square_roots else []),
            f"∀ k (A : Fin {shape[0]} → Matrix k k K) (B : Fin {shape[1]} → Matrix k k K),",
            f"  IsFactorization {X} A B → {self._bound} ≤ k",
        ]

    def proof(self, writer: DataWriter, table: list[list[LeanFormula]]) -> list[str]:
        """The theorems about the parts, and `lower` about the values of `x`."""
        self._writer, self._table = writer, table
        self._lines: list[str] = []
        self._count = 0
        whole = self._theorem(self._witness, self._bound)
        claim = " ".join(
            map(str.strip, self.statement("(values t x)", (len(table), len(table[0]))))
        )
        start = "fun roots => " if self.needs_square_roots else ""
        theorem = f"theorem lower {{t : K}} (ht : Generator.Is t) : {claim} :="
        return [*self._lines, theorem, f"  {start}Needs.le {whole}"]

    def _theorem(self, witness: Witness, bound: int) -> str:
        """Write the theorem that the witness's lines need this size, and return its use."""
        if witness.bound <= 0:
            proof = "Needs.nothing"
        elif witness.rule == "blocks":
            proof = _blocks([self._theorem(part, part.bound) for part in witness.parts])
        elif witness.rule == "signs":
            proof = self._signs(witness)
        elif witness.rule == "dimension":
            inverse = self._inverses[id(witness)]
            proof = self._minor(witness.bound - 1, witness.rows, witness.columns, inverse)
        else:
            entries = zip(witness.rows, witness.columns, self._inverses[id(witness)], strict=True)
            proof = _blocks([self._minor(0, [i], [j], [inverse]) for i, j, inverse in entries])
        self._count += 1
        name, assumed = f"part{self._count}", "(ht : Generator.Is t)"
        if self.needs_square_roots:
            assumed += f" (roots : {_SQUARE_ROOTS})"
        rows, columns = _lines_of(witness)
        self._lines += [
            f"theorem {name} {{t : K}} {assumed} : Needs (values t x) {rows} {columns} {bound} :=",
            f"  Needs.weaken {proof} {BY_KERNEL}",
        ]
        return f"({name} ht roots)" if self.needs_square_roots else f"({name} ht)"

    def _minor(
        self, size: int, rows: Sequence[int], columns: Sequence[int], inverse: list[list[Number]]
    ) -> str:
        writer = self._writer
        entries = (self._table[i][j].size for i in rows for j in columns)
        writer.will_compare(writer.height(chain(*inverse)) + height(entries))
        pairs = zip(inverse, columns, strict=True)
        combinations = listed(f"({listed(map(writer.number, row))}, {j})" for row, j in pairs)
        return f"(Needs.dimension (x := x) ht {size} {listed(rows)} {combinations} {BY_KERNEL})"

    def _signs(self, witness: Witness) -> str:
        parts, size = self._parts(witness), witness.bound - 1
        proofs = for_each([self._theorem(part, max(size - 1, 0)) for part in parts])
        balls = listed(listed(self._root_ball(i, j) for j in witness.columns) for i in witness.rows)
        arguments = [
            *_lines_of(witness),
            listed("({}, {})".format(*_lines_of(part)) for part in parts),
            f"{size} {len(witness.rows)} {len(witness.columns)}",
            f"(fun i => List.getD {listed(witness.rows)} i 0)",
            f"(fun j => List.getD {listed(witness.columns)} j 0)",
            f"(fun i j => (List.getD {balls} i []).getD j ⟨0, 0⟩)",
            listed((i, j) for i, j, _ in self._sign_order(witness)),
        ]
        return f"(Needs.signs (x := x) ht roots {' '.join(arguments)} {proofs} {BY_KERNEL})"

    def _root_ball(self, i: int, j: int) -> str:
        x = self._X[i][j]
        if not x:
            return "⟨0, 0⟩"
        near = x.ball(2 * _ROOT_BITS).mid().fmpq()
        shift = _ROOT_BITS + int(near.q).bit_length() // 2 - int(near.p).bit_length() // 2
        unit = fmpq(2) ** -shift
        middle, radius = (near / unit**2).floor().isqrt() * unit, 2 * unit
        for end in (middle - radius, middle + radius):
            self._writer.will_need_sign(x - end**2, self._table[i][j].size)
        return f"⟨{rational(middle)}, {rational(radius)}⟩"


def _lines_of(witness: Witness) -> tuple[str, str]:
    return listed(sorted(witness.all_rows)), listed(sorted(witness.all_columns))


def _blocks(proofs: list[str]) -> str:
    """In halves, so that a long list does not nest deeply."""
    if len(proofs) <= 1:
        return proofs[0] if proofs else "Needs.nothing"
    half = len(proofs) // 2
    return f"(Needs.blocks ht {_blocks(proofs[:half])} {_blocks(proofs[half:])} {BY_KERNEL})"
