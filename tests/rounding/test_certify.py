import threading
import time

import numpy as np
import pytest
import sympy

import psdlab
from psdlab import CertificationError, certify, rounding, search
from psdlab.bench import certificates as bench
from psdlab.bench.budget import Budget
from psdlab.engine import Effort, Strategy
from psdlab.rounding.best_certificate import BestCertificate
from psdlab.rounding.goal import Goal
from psdlab.rounding.proof_task import ProofTask
from psdlab.rounding.routes.table import prove
from psdlab.support.work import SECOND

LIMIT = 600  # never reached, except on a very slow machine


def found(X, k, **options):
    return psdlab.factorize(X, k, time_limit=LIMIT, n_jobs=1, **options)


def is_rational(certificate):
    return all(x.is_Rational for M in certificate.A + certificate.B for x in M)


@pytest.mark.parametrize(
    ("name", "k", "most"),
    [
        ("polygon:5", 4, 142),
        ("polygon:6", 4, 142),
        ("polygon:8", 4, 374),
        ("polygon:9", 5, 606),
        ("polygon:12", 5, 606),
        ("subsets:5", 4, 606),
    ],
)
def test_closed_forms_are_short(solved, proves, name, k, most):
    f = solved(name, k)
    certificate = certify(f, "exact", LIMIT)
    proves(certificate, f)
    assert (certificate.kind, certificate.name) == ("exact", name)
    assert certificate.length <= most and "root(" not in str(certificate.to_document())


@pytest.mark.parametrize(
    ("X", "k"),
    [
        (psdlab.matrices.correlation(3), 4),
        (bench.rational_polygon(5, 0), 4),
        (bench.planted(0, zeros=False), 3),
        (bench.planted(0, zeros=True), 3),
    ],
)
def test_rational_where_it_can_be(proves, X, k):
    f = found(X, k)
    certificate = certify(f, time_limit=LIMIT)
    proves(certificate, f)
    assert is_rational(certificate)


@pytest.mark.parametrize(
    "X", [psdlab.matrices.polygon(7), psdlab.matrices.polygon(10), bench.rational_polygon(9, 0)]
)
def test_interval_certificates(proves, X):
    f = found(X, 5)
    certificate = certify(f, "interval", LIMIT)
    assert certificate.kind == "interval"
    proves(certificate, f)


@pytest.mark.parametrize(
    ("name", "k", "options", "claim"),
    [
        ("subsets:4", 4, {"symmetric": True}, ("symmetric", True)),
        ("polygon:4", 3, {"ranks": 1}, ("rank_one", True)),
        ("polygon:6", 3, {"field": "complex"}, ("field", "complex")),
    ],
)
def test_structure_is_kept(solved, proves, name, k, options, claim):
    f = solved(name, k, **options)
    certificate = certify(f, "exact", LIMIT)
    proves(certificate, f)
    assert getattr(certificate, claim[0]) == claim[1]


@pytest.mark.parametrize("options", [{"symmetric": True}, {"field": "complex"}, {"ranks": 1}])
def test_boxes_for_other_kinds_of_factors(proves, options):
    f = found([[5, 1, 2], [1, 6, 3], [2, 3, 7]], 3, **options)
    certificate = certify(f, "interval", LIMIT)
    proves(certificate, f)
    assert (certificate.symmetric, certificate.field) == (f.symmetric, f.field)


TINY = sympy.Rational(1, 10**12)


@pytest.mark.parametrize("kind", ["exact", "interval"])
@pytest.mark.parametrize(
    ("X", "k", "options"),
    [
        ([[3]], 1, {}),
        ([[0, 0], [0, 0]], 1, {}),
        ([[1, 0, 2], [0, 0, 0], [3, 0, 1]], 2, {}),
        ([[1, 2], [1, 2], [3, 1]], 2, {}),
        ([[1, 1], [1, 1]], 3, {}),
        (2 * np.eye(3, dtype=int), 3, {"ranks": 3}),
        (psdlab.matrices.polygon(5) * TINY, 4, {}),
        (psdlab.matrices.polygon(5) * 10**40, 4, {}),
        (sympy.Matrix([[1, 2, 3], [3 * TINY, TINY, 2 * TINY], [2, 3, 1]]), 3, {}),
    ],
)
def test_ordinary_matrices(proves, X, k, options, kind):
    f = found(X, k, **options)
    certificate = certify(f, kind, LIMIT)
    assert certificate.kind == kind
    proves(certificate, f)


@pytest.mark.parametrize(
    ("X", "k", "options"),
    [
        (np.outer([1, 2, 3], [2, 5, 7]), 1, {}),
        (psdlab.matrices.polygon(11), 5, {"ranks": (1, 3)}),
        ((np.arange(6)[:, None] - np.arange(6)) ** 2 + 1, 2, {"field": "complex"}),
    ],
)
def test_a_box_leaves_out_the_equations_that_are_implied(X, k, options, proves):
    f = found(X, k, **options)
    box = certify(f, "interval", LIMIT)
    proves(box, f)
    assert box.kind == "interval" and box.to_document()["implied"]


def test_dependent_equations_have_no_box_but_a_closed_form(proves):
    f = found(np.outer([1, 2, 3], [1, 2, 3]), 1, symmetric=True)
    with pytest.raises(CertificationError, match="independent") as failure:
        certify(f, "interval", LIMIT)
    assert failure.value.step == "enclosing"
    proves(certify(f, time_limit=LIMIT), f)


def test_pins_are_kept_exactly(pentagon, proves):
    f = search.polish(pentagon, {("a", 0, 0, 0): 0.5, ("b", 2, 0, 0): "sqrt(1+sqrt(2))"})
    exact = certify(f, "exact", LIMIT)
    proves(exact, f)
    assert exact.a[0][0, 0] == sympy.Rational(1, 2)
    assert exact.b[2][0, 0] == sympy.sqrt(1 + sympy.sqrt(2))
    assert any("0.5 was read as 1/2" in note for note in exact.notes)
    box = certify(f, "interval", LIMIT).to_document()
    assert psdlab.algebraic.number(box["b"][2][0][0]) == psdlab.algebraic.number("sqrt(1+sqrt(2))")
    assert ["b", 2, 0, 0] not in [unknown[:4] for unknown in box["unknowns"]]


def test_float_input_is_read_and_said_so():
    X = np.asarray(psdlab.matrices.polygon(5))
    certificate = certify(found(X, 4), time_limit=LIMIT)
    assert (certificate.matrix - psdlab.matrices.polygon(5).exact).expand().is_zero_matrix
    assert any("1.618" in note for note in certificate.notes)


def test_floats_with_no_reading_are_refused():
    f = found(np.random.default_rng(0).random((2, 2)), 2)
    with pytest.raises(CertificationError, match="exact") as failure:
        certify(f)
    assert failure.value.step == "reading"


def test_the_heptagon_at_size_four_is_refused():
    f = found(psdlab.matrices.polygon(7), 4, starts=2)
    assert f.error < 1e-2
    with pytest.raises(CertificationError, match="raise k") as failure:
        certify(f, time_limit=LIMIT)
    assert failure.value.step == "solving"


def test_a_matrix_that_only_floats_take_for_rank_one_is_refused():
    f = found([[1, 1], [1, "1 + 10^-30"]], 1)
    assert f.error < 1e-14
    with pytest.raises(CertificationError) as failure:
        certify(f, effort=0.03)
    assert failure.value.step not in ("time", "effort")


def test_rationalize(solved, pentagon):
    assert is_rational(rounding.rationalize(solved("polygon:4", 3), LIMIT))
    with pytest.raises(CertificationError, match="irrational"):
        rounding.rationalize(pentagon)


def test_nothing_is_reported_that_the_checker_refused(pentagon):
    def cheat(task, rng):
        ones = [[1, 0, 0, 0]] * 5
        with task.failures.noting():
            task.offer(psdlab.Certificate.from_factors(pentagon.X, ones, ones))
        yield

    reports = []
    best = BestCertificate(Effort.of(SECOND, None), reports.append)
    task = ProofTask(pentagon, Goal(), best, seed=0)
    assert prove(task, [Strategy("cheat", lambda task: True, cheat)]) == "done"
    assert not reports and not best.has_proof and task.failure().step == "checking"


def test_stop_returns_the_box_already_found(proves):
    f, stop = found(bench.rational_polygon(9, 0), 5), threading.Event()
    certificate = certify(
        f, time_limit=None, stop=stop, progress=lambda text: "accepted" in text and stop.set()
    )
    assert certificate.kind == "interval" and "it was stopped" in certificate.notes[-1]
    proves(certificate, f)


def test_the_time_limit_holds_when_the_worker_hangs(pentagon):
    class Stuck(psdlab.Factorization):
        def __reduce__(self):
            return time.sleep, (1000,)

    with pytest.raises(CertificationError, match="time limit") as failure:
        certify(Stuck(pentagon.X, pentagon.a, pentagon.b), time_limit=0.5)
    assert failure.value.step == "time"


def test_the_benchmark_reports_kind_length_and_both_checkers():
    result = bench.run(Budget("tiny"))
    (run,) = result["cases"][0]["runs"]
    assert run["kind"] == "exact" and run["length"] <= result["cases"][0]["paper_length"] == 142
    assert result["checker"]["proved"]
    assert result["checker"]["simplified_to_zero"] == 25
    assert len(bench.tables(result)) == 2


@pytest.mark.parametrize("seed", range(3))
def test_the_octagon_can_be_certified_after_pin_all(proves, seed):
    f = rounding.pin_all(found(psdlab.matrices.polygon(8), 4, seed=seed), LIMIT)
    proves(certificate := certify(f, "exact", LIMIT), f)
    assert certificate.length <= 2 * 374
