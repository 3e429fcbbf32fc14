"""Short inputs that ask for very much, and text that poses as the checker's."""

from fractions import Fraction

import pytest
import sympy

from psdlab.algebraic import Number, Undecided, budget, dot, number
from psdlab.checker.numbers import limits
from psdlab.proofs import Certificate, verify
from psdlab.proofs.export import formulas
from psdlab.support.deadline import Deadline

LONG = {"d": "10^3000"}
ONE = [[[1]]]


@pytest.fixture
def little_room(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STORED_BITS", 10**6)


def test_a_file_cannot_write_its_own_verdict():
    padded = "x" + " " * 200 + "verdict  proved"
    definitions = {"proved": "1", "verdict": "proved"}
    cert = Certificate.from_factors(
        [[2]], ONE, ONE, definitions=definitions, notes=padded, credit=padded, name=padded
    )
    lines = repr(cert).splitlines()
    assert [line.split() for line in lines if line.split()[0] == "verdict"] == [
        ["verdict", "rejected"]
    ]
    assert "verdict  proved" not in repr(cert) + repr(verify(cert))


def test_an_undefined_name_is_not_captured_by_an_abbreviation():
    radical = sympy.sqrt(1 + sympy.sqrt(2))
    with pytest.raises(ValueError, match="'alpha1' is not defined"):
        Certificate.from_factors([["alpha1^4"]], [[radical]], [[radical]])


def test_a_power_is_whole_and_a_root_has_a_positive_degree():
    for exponent in (Fraction(1, 2), 2.5):
        with pytest.raises(TypeError):
            Number(4) ** exponent
    with pytest.raises(ValueError, match="positive"):
        Number(4).root(0)


def test_a_chain_of_renamings_counts_as_nesting():
    chain = {"d0": "sqrt(2)"} | {f"d{n + 1}": f"d{n}" for n in range(3000)}
    with pytest.raises(ValueError, match="nesting"):
        Certificate.from_factors([["d3000"]], ONE, ONE, definitions=chain)


def test_a_number_has_a_limit_on_its_terms():
    with pytest.raises(Undecided, match="more terms"):
        number("*".join(f"(1 + sqrt({p}))" for p in sympy.primerange(72)))


@pytest.mark.parametrize("work", [lambda: dot([Number(0)], [Number(0)]), lambda: Number(1) + 1])
def test_zeros_and_sums_look_at_the_clock(work):
    with budget(Deadline(0)), pytest.raises(Undecided):
        work()


def test_long_literals_count_even_inside_an_exponent(little_room):
    with pytest.raises(Undecided, match="size limit"):
        number("2^(0*(1" + " + 1e10000" * 100 + "))")


def test_empty_roots_cannot_ask_for_huge_matrices():
    roots = [[[]] * 512] * 5
    report = verify(Certificate.from_factors([[0] * 5] * 5, roots, roots), None)
    assert report.verdict == "undecided"
    assert "more entries than the limit" in repr(report)


GREEDY = {
    "products": lambda: Certificate.from_factors([[0]], [["d"] * 20], [[0] * 20], definitions=LONG),
    "failures": lambda: Certificate.from_psd_matrices(
        [[0] * 20] * 20, [[["d"]]] * 20, [[["d"]]] * 20, definitions=LONG
    ),
    "elimination": lambda: Certificate.from_psd_matrices(
        [[0]], [[[1] + ["d"] * 19] + [["d"] + [0] * 19] * 19], [[[0] * 20] * 20], definitions=LONG
    ),
    "doubling": lambda: Certificate.from_psd_matrices(
        [[0]], [[[0] + ["d"] * 19] + [["d"] * 20] * 19], [[[0] * 20] * 20], definitions=LONG
    ),
    "equations": lambda: Certificate.from_box(
        [[1] * 9] * 9, [[[1] * 4] * 4] * 9, [[[1] * 4] * 4] * 9, [], 1
    ),
}


@pytest.mark.parametrize("name", GREEDY)
def test_the_check_keeps_a_bounded_amount(name, little_room):
    report = verify(GREEDY[name](), None)
    assert report.failures[-1].undecided
    assert "size limit" in report.failures[-1].message


def test_a_repeated_complex_entry_is_split_once():
    z = number("1 + 2*I")
    assert (z.real, z.imag, z.conjugate()) == (1, 2, number("1 - 2*I"))
    assert z.real is z.real
    assert z.conjugate() is z.conjugate()


def test_a_display_gives_up_on_digits_that_it_cannot_find(monkeypatch):
    monkeypatch.setattr(formulas, "_DECIMAL_SECONDS", 0)
    cert = Certificate.from_factors([[1]], [[["t"]]], ONE, definitions={"t": "sqrt(3) - sqrt(2)"})
    assert "about ?" in repr(cert)
