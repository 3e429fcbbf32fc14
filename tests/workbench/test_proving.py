import numpy as np
import pytest
import sympy

from psdlab import Certificate, load, psd_rank, verify
from psdlab.matrices import polygon
from psdlab.support import resources
from psdlab.workbench import WorkbenchState

FIRST = ("a", 0, 0, 0)
SHIPPED = resources.shipped("certificates")


def test_certify_moves_to_the_proved_point(state):
    state.fix_gauge()
    state.snap_zeros()
    certificate = state.certify()
    assert certificate.length <= 2 * 142
    assert state.shorter is None
    assert np.allclose(state.factorization.B, np.array(certificate.B, float))
    exact = state.exact_entries(products=True)
    assert exact.is_proved
    for (side, index, row, column), form in exact.values.items():
        difference = form - getattr(certificate, side)[index][row, column]
        assert abs(difference.evalf(40, chop=1e-35)) < 1e-30


def test_a_weighted_root_is_shown_in_its_simplest_form():
    a, b, weights = [[["sqrt(phi)"]]], [[["sqrt(2)"]]], ([["1/phi"]], [["3"]])
    state = WorkbenchState(Certificate.from_factors([[6]], a, b, weights=weights))
    assert state.exact_entries() == ({FIRST: 1, ("b", 0, 0, 0): sympy.sqrt(6)}, True)


def test_determined_entries_have_guesses_which_are_not_called_proved():
    state = WorkbenchState([[2, 3]], 1)
    state.start_from([[[1]]], [[[2**0.5]], [[3**0.5]]])
    assert state.exact_entries() == ({}, False)
    state.pin({FIRST: 1})
    assert state.exact_entries() == ({("b", j, 0, 0): sympy.sqrt(2 + j) for j in (0, 1)}, False)


def test_dear_pins_are_kept_and_a_shorter_certificate_is_offered(state):
    pins = {FIRST: "1234567/1000003", ("a", 0, 1, 0): "-7654321/9999991", ("a", 0, 2, 0): "3/7"}
    state.pin(pins)
    kept = state.certify()
    assert state.shape.pins.keys() == pins.keys()
    short = state.shorten()
    assert short.length <= min(2 * 142, kept.length / 1.5)
    assert verify(short).ok
    state.undo()
    assert state.certificate is kept


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.json")), ids=lambda path: path.stem)
def test_a_shipped_certificate_opens_at_its_own_point(path):
    certificate = load(path)
    state = WorkbenchState(certificate)
    assert state.certificate is certificate
    assert state.factorization.error < 1e-12
    assert WorkbenchState.from_document(state.to_document()).exact_entries().is_proved


def test_other_floats_beside_a_certificate_are_not_called_proved():
    document = WorkbenchState(load(SHIPPED / "pentagon.json")).to_document()
    document["steps"][0]["factorization"]["a"][0][0][0] += 1
    assert not WorkbenchState.from_document(document).exact_entries().is_proved


def test_the_rank_sets_k_and_opens_its_certificate():
    state = WorkbenchState(polygon(4), 2, time_limit=300)
    answer = state.rank()
    assert (answer.lower, answer.upper, state.settings.k) == (3, 3, 3)
    assert state.certificate is answer.certificate
    state.pin({FIRST: 2})
    assert state.factorization.error < 1e-10
    assert state.rank_answer is answer
    state.configure(X=polygon(5))
    assert state.rank_answer is None


def test_a_rank_answer_with_no_certificate_opens_at_its_size():
    state = WorkbenchState(psd_rank(np.eye(2, dtype=int)), time_limit=300)
    state.run()
    assert (state.settings.k, state.factorization.error < 1e-10) == (2, True)
