"""The Lean file of a claim: definitions, the statement, lemmas, data, and the proof."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import resources
from itertools import chain

from psdlab.checker.bounds.claim import QUANTITIES, RankClaim
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.limits import Undecided
from psdlab.checker.saved_matrix import SavedMatrix
from psdlab.checker.statement import Statement
from psdlab.proofs.lean import factors
from psdlab.proofs.lean.data import BY_KERNEL, DataWriter, listed, require_real, wrapped
from psdlab.proofs.lean.factors import Demands, Factors
from psdlab.proofs.lean.field import PrimitiveField, Unsupported
from psdlab.proofs.lean.lower_bound import LowerBound
from psdlab.proofs.lean.names import Named, Names, decimal

MAX_ENTRIES = 20_000
_ALWAYS = {
    "Definitions: factorizations",
    "Sums",
    "Polynomials",
    "Balls",
    "Numbers",
    "Named numbers",
}
_NATURAL_EXPONENTS = (
    "-- Exponents are natural numbers. Lean would find that out itself, but slowly.\n"
    "local macro_rules | `($x ^ $e:num) => `(HPow.hPow $x ($e : Nat))"
)
_REFUSAL = "no Lean file can be written for this claim"
_FOR_ALL_FIELDS = "∀ (K : Type) [OrderedField K]"


@dataclass(frozen=True)
class LeanFile:
    """The `text`, the `part` of the claim that it states, and why any half is `left_out`."""

    text: str
    part: str = ""  # empty for the whole claim
    left_out: str = ""


@dataclass(frozen=True)
class _Contents:
    X: SavedMatrix
    values: list[list[Number]]
    field: PrimitiveField
    upper: Factors | None
    lower: LowerBound | None
    words: str
    left_out: str = ""


def lemmas() -> str:
    """All of Lemmas.lean."""
    return resources.files(__package__).joinpath("Lemmas.lean").read_text(encoding="utf-8")


def lean_file(content: object) -> LeanFile:
    """The file for what the checker holds. A ValueError says why there can be none."""
    try:
        if isinstance(content, Statement):
            contents = _of_certificate(content)
        elif isinstance(content, RankClaim):
            contents = _of_answer(content)
        else:
            raise Unsupported("the lemmas do not cover a matrix with a parameter")
        text = _text(contents)
    except (Unsupported, Undecided) as reason:
        raise Unsupported(f"{_REFUSAL}: {reason}") from None
    if not contents.left_out:
        return LeanFile(text)
    return LeanFile(text, f"the {'upper' if contents.upper else 'lower'} bound", contents.left_out)


def _values(X: SavedMatrix) -> list[list[Number]]:
    if X.shape[0] * X.shape[1] > MAX_ENTRIES:
        raise Unsupported(f"a statement writes X out, and is limited to {MAX_ENTRIES:,} entries")
    _confirm_name(X)
    values = X.values()
    require_real(chain(*values))
    return values


def _confirm_name(X: SavedMatrix) -> None:
    """Lean sees only the entries, so the file's comments must not give them a false name."""
    if failure := next(X.check_name(), None):
        raise ValueError(f"{_REFUSAL}: {failure.message}")  # which leaves no half standing


def _field(values: list[list[Number]], upper: Factors | None) -> PrimitiveField:
    return PrimitiveField(chain((x.real for x in chain(*values)), upper.numbers() if upper else ()))


def _of_certificate(proof: Statement) -> _Contents:
    demands = Demands(
        proof.size, proof.field, proof.symmetric, proof.rank_one, proof.blocks, proof.measurements
    )
    upper, values = factors.of_certificate(proof, demands), _values(proof.X)
    words = f"X has {proof.conclusion}"
    return _Contents(proof.X, values, _field(values, upper), upper, None, words)


def _of_answer(claim: RankClaim) -> _Contents:
    if claim.tolerance is not None:
        raise Unsupported("the lemmas do not cover a rank within a tolerance")
    if claim.obstruction is not None:
        raise Unsupported("the lemmas do not show that a matrix is not completely PSD")
    X, values = claim.X, _values(claim.X)
    upper = lower = field = None
    reasons = []
    try:
        if claim.upper is not None:
            X, values, upper, field = _upper_half(claim, claim.upper, values)
    except Unsupported as reason:
        reasons.append(f"the upper bound {claim.upper} is left out, as {reason}")
    try:
        lower = LowerBound(claim, values)
    except Unsupported as reason:
        rule = f" (by {claim.witness.rule})" if claim.witness.rule.isalpha() else ""
        reasons.append(f"the lower bound {claim.lower}{rule} is left out, as {reason}")
    if not (upper or lower):
        raise Unsupported("; ".join(reasons))
    if upper and lower and claim.lower == claim.upper:
        bounds = [f"exactly {claim.lower}"]
    else:
        halves = ((lower, f"at least {claim.lower}"), (upper, f"at most {claim.upper}"))
        bounds = [words for half, words in halves if half]
    words = f"the {claim.field} {QUANTITIES[claim.quantity]} of X is {' and '.join(bounds)}"
    field = field or _field(values, None)
    return _Contents(X, values, field, upper, lower, words, "; ".join(reasons))


def _upper_half(
    claim: RankClaim, size: int, values: list[list[Number]]
) -> tuple[SavedMatrix, list[list[Number]], Factors, PrimitiveField]:
    demands = Demands(size, claim.field, claim.quantity == "cpsd", claim.quantity == "sqrt")
    X, proof = claim.X, claim.certificate
    if proof is None:
        upper = factors.by_lines(values, demands)
    else:
        upper = factors.of_certificate(proof, demands)
        is_same_name = X.name is not None and X.name == proof.X.name
        if X.shape != proof.X.shape or (not is_same_name and proof.X.first_difference(X)):
            raise Unsupported("its certificate is about another matrix")
        # The certificate's own copy of X is written in the same roots as its factors.
        values = _values(proof.X)
        X = proof.X if X.name == proof.X.name else X
    return X, values, upper, _field(values, upper)


def _text(contents: _Contents) -> str:
    writer = DataWriter(contents.field)
    names = Names(contents.X, contents.values, writer)
    halves = [half for half in (contents.upper, contents.lower) if half]
    wanted = _ALWAYS.union(*(half.sections() for half in halves))
    sections = [
        text.strip()
        for text in re.split(r"(?m)^(?=/-! ## )", lemmas())[1:]
        if text.splitlines()[0].removeprefix("/-! ## ").removesuffix(" -/") in wanted
    ]
    definitions = [text for text in sections if text.startswith("/-! ## Definitions")]
    parts = [
        _introduction(contents, names),
        *definitions,
        *_statement(contents, names),
        "/- Nothing below needs to be read. It proves the statement, and Lean checks that. -/",
        *sections[len(definitions) :],
        _proof(contents, names, writer),
    ]
    return "\n\n".join(parts) + "\n"


def _introduction(contents: _Contents, names: Names) -> str:
    outside = [f"X is {contents.X.name}"] if contents.X.name else []
    if contents.X.has_floats:
        outside.append("the entries of X are the exact binary values of the claim's floats")
    outside += [f"{x.symbol} is {x.meaning}" for x in names.stated if x.meaning]
    outside.append("the real numbers, which Lean's own library does not have, are such a field")
    held = " that holds the numbers named below" if names.stated else ""
    paragraphs = [f"Theorem. Over every ordered field{held}, {contents.words}."]
    if contents.lower and contents.lower.needs_square_roots:
        paragraphs[0] += " The lower bound asks also that nonnegative numbers have square roots."
    if contents.left_out:
        paragraphs.append(f"This is only half of the rank answer: {contents.left_out}.")
    paragraphs.append(f"Outside the theorem: that {'; that '.join(outside)}.")
    paragraphs.append(
        "Written by psdlab. To check it, run `lean` on this file, with Lean 4.33 and no other "
        "library. Lean must report no error, and no axiom but propext, Classical.choice and "
        "Quot.sound. The theorem is `claim : Claim`, at the end. Indices count from 0."
    )
    return comment(paragraphs)


def comment(paragraphs: list[str]) -> str:
    """A block comment, which no text can end or nest, not even a reason that quotes a claim."""
    safe = (re.sub(r"(?<=-)(?=/)|(?<=/)(?=-)", " ", text) for text in paragraphs)
    return "/-\n" + "\n\n".join(textwrap.fill(text, 100) for text in safe) + "\n-/"


def _binder(named: Iterable[Named]) -> str:
    symbols = " ".join(x.symbol for x in named)
    return f" ({symbols} : K)" if symbols else ""


def _applied(function: str, named: Iterable[Named]) -> str:
    return " ".join([function, *(x.symbol for x in named)])


def _in_matrix(names: Names) -> list[Named]:
    words = set(chain(*(re.findall(r"[a-z]\w*", f.text) for f in set(chain(*names.table)))))
    return [x for x in names.stated if x.symbol in words]


def _matrix(names: Names) -> str:
    return f"({_applied('X (K := K)' if not _in_matrix(names) else 'X', _in_matrix(names))})"


def _statement(contents: _Contents, names: Names) -> list[str]:
    stated, (m, n) = names.stated, contents.X.shape
    parts = ["/-! ## The statement -/", "set_option maxHeartbeats 0"]
    if stated:
        parts[-1] += "\n" + _NATURAL_EXPONENTS
    for x in stated:
        if x.polynomial:
            parts.append(wrapped(f"def p_{x.symbol} (x : K) : K := {x.polynomial.text}", 2))
    if stated:
        lines = [f"structure Numbers{_binder(stated)} : Prop where"]
        lines += [f"  {x.symbol}_is : {x.hypothesis}" for x in stated]
        parts.append("\n".join(map(wrapped, lines)))
    rows = (wrapped(f"  {listed(f.text for f in row)}", 3) for row in names.table)
    head = wrapped(
        f"noncomputable def X{_binder(_in_matrix(names))} : Matrix {m} {n} K := ofRows ["
    )
    parts.append(head + "\n" + ",\n".join(rows) + "]")
    assumed = f"{_binder(stated)}, {_applied('Numbers', stated)} →" if stated else ","
    lines = [f"def Claim : Prop := {_FOR_ALL_FIELDS}{assumed}"]
    halves = [h.statement(_matrix(names), (m, n)) for h in (contents.upper, contents.lower) if h]
    if len(halves) == 2:
        halves[0][0], halves[0][-1] = f"({halves[0][0]}", f"{halves[0][-1]}) ∧"
        halves[1][0], halves[1][-1] = f"({halves[1][0]}", f"{halves[1][-1]})"
    lines += [f"  {line}" for line in chain(*halves)]
    parts.append("\n".join(wrapped(line, 6) for line in lines))
    if conditions := _satisfiability(names):
        parts.append(
            "/-- So the real numbers hold these numbers. This is proved too, as `satisfiable`. -/\n"
            "def Satisfiable : Prop :=\n"
            + "\n".join(wrapped(f"  {line}", 6) for line in " ∧\n".join(conditions).splitlines())
        )
    return parts


def _satisfiability(names: Names) -> list[str]:
    """That t's polynomial changes sign, and that the other numbers exist wherever t does."""
    if not names.stated:
        return []
    t, *others = names.stated
    conditions = []
    if t.interval:
        low, high = (decimal(end).text for end in t.interval)
        conditions.append(f"p_t ({low} : Rat) * p_t ({high}) < 0")
    if others:
        exist = f"∃{_binder(others)}, {_applied('Numbers', names.stated)}"
        conditions.append(f"{_FOR_ALL_FIELDS} (t : K), {t.hypothesis} →\n    {exist}")
    return conditions


def _proof(contents: _Contents, names: Names, writer: DataWriter) -> str:
    lines = _reflection(contents, names, writer)
    if contents.upper:
        lines += contents.upper.proof(writer, contents.X.shape, names.entry_bits)
    if contents.lower:
        lines += contents.lower.proof(writer, names.table)
    lines += [*_proof_of_claim(contents, names), "#print axioms claim"]
    if _satisfiability(names):
        lines += [*_proof_of_satisfiability(names, writer), "#print axioms satisfiable"]
    lines = [*writer.definitions(names.all[0].interval), *lines]
    # The data is for the kernel alone, and to compile it would take longer than to check it.
    lines = [re.sub(r"^(?=def |instance )", "noncomputable ", line) for line in lines]
    heading = "/-! ## The data, and the proof -/\n\nset_option linter.unusedVariables false\n\n"
    return heading + "\n".join(map(wrapped, lines))


def _reflection(contents: _Contents, names: Names, writer: DataWriter) -> list[str]:
    """The statement's formulas as data, which unfolds to them."""
    (m, n), (t, *others) = contents.X.shape, names.all
    writer.will_compare(names.entry_bits)
    pairs = listed(f"({x.data}, {writer.number(x.value)})" for x in others)
    rows = (listed(formula.expr for formula in row) for row in names.table)
    return [
        f"def names : List (Name × Num) := {pairs}",
        *(f"def row{i} : List Expr := {row}" for i, row in enumerate(rows)),
        f"def table : List (List Expr) := {listed(f'row{i}' for i in range(m))}",
        f"def x : Matrix {m} {n} Num := tableNumbers table names",
        f"theorem isGenerator {{t : K}} (h : Name.Is [] t ({t.data})) : Generator.Is t :=",
        f"  Name.generator {BY_KERNEL} h",
        f"theorem fit : allFit [.generator] names := {BY_KERNEL}",
        # Elsewhere the usual depth stays, or Lean would take minutes to explain a failed test.
        "set_option maxRecDepth 100000 in",
        f"theorem sameTable{_binder(names.all)} : {_matrix(names)} = "
        f"tableValues table {listed(x.symbol for x in names.all)} := by",
        "  unfold X tableValues",
        "  refine congrArg ofRows ?_",
        "  exact Eq.refl _",
    ]


def _proof_of_claim(contents: _Contents, names: Names) -> list[str]:
    if names.stated:
        start = [f"{_applied('intro K _', names.all)} h", "have ht := isGenerator h.t_is"]
    else:
        zero = "⟨Semiring.pow_one _, Std.le_refl _⟩"
        start = ["intro K _", "let t : K := 0", f"have ht := isGenerator (t := t) {zero}"]
    hypotheses = "".join(f"h.{x.symbol}_is, " for x in names.all[1:])
    others = listed(x.symbol for x in names.all[1:])
    halves = [f"{name} ht" for name in ("upper", "lower") if getattr(contents, name)]
    steps = [
        *start,
        f"have named : AreNamed [t] names {others} := "
        + (f"⟨{hypotheses}trivial⟩" if hypotheses else "trivial"),
        f"rw [{_applied('sameTable', names.all)}, tableValues_eq ht fit named table]",
        f"exact ⟨{', '.join(halves)}⟩" if len(halves) > 1 else f"exact {halves[0]}",
    ]
    return ["theorem claim : Claim := by", *(f"  {step}" for step in steps)]


def _proof_of_satisfiability(names: Names, writer: DataWriter) -> list[str]:
    t, *others = names.all
    steps = ["unfold Satisfiable"]
    if t.interval:
        steps.append(f"refine ⟨{BY_KERNEL}, ?_⟩" if others else f"exact {BY_KERNEL}")
    if others:
        values = listed(f"Num.val t ({writer.number(x.value)})" for x in others)
        hypotheses = ", ".join(f"h{x.index}" for x in others)
        steps += [
            "intro K _ t h",
            f"obtain ⟨{hypotheses}, -⟩ := (named_iff (isGenerator h) fit {values}).2 rfl",
            f"exact ⟨{values[1:-1]}, h, {hypotheses}⟩",
        ]
    return ["theorem satisfiable : Satisfiable := by", *(f"  {step}" for step in steps)]
