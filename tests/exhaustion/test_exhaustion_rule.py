"""True plans pass, false ones do not, and long ones wait for a replay."""

import copy
import itertools
import json
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import psdlab
from psdlab.checker.exhaustion import digest, rule
from psdlab.checker.exhaustion.constraints import PolynomialSystem, multiply
from psdlab.checker.exhaustion.coverage import NodeMatrix, uncovered
from psdlab.checker.exhaustion.plan import RankCase
from psdlab.checker.exhaustion.systems import CaseSystem
from psdlab.checker.numbers.arithmetic import Number
from psdlab.checker.numbers.limits import Undecided
from psdlab.checker.saved_matrix import SavedMatrix, by_name
from psdlab.cli import main
from psdlab.proofs import replaying
from psdlab.proofs.bounds import RankAnswer
from psdlab.proofs.standalone.exhaustion_cases import is_covered
from psdlab.ranks import plan_exhaustion
from psdlab.ranks.exhaustion.planning import Planner

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "tests" / "samples" / "rank-v2-exhaustion.json"
SHIPPED = ROOT / "certificates" / "atlas" / "exhaustion"
PENTAGON = json.loads(SAMPLE.read_text())


def changed(plan=(), case=(), **fields):
    document = copy.deepcopy(PENTAGON | fields)
    document["witness"]["data"]["cases"][0].update(case)
    document["witness"]["data"].update(plan)
    return RankAnswer.from_document(document)


def at_least(name, k, field="real"):
    """An answer whose lower bound is about to be replaced."""
    answer = psdlab.psd_rank(psdlab.matrices.named(name), field, time_limit=0)
    return answer.replace(lower=k)


def nodes_of(name):
    return NodeMatrix(SavedMatrix(by_name(name)).values())


def test_psd_rank_finds_the_complex_rank_of_the_pentagon():
    answer = psdlab.psd_rank(psdlab.matrices.polygon(5), "complex", time_limit=600)
    assert (answer.lower, answer.upper, answer.witness.rule) == (4, 4, "exhaustion")


@pytest.mark.parametrize(
    ("name", "k", "field"), [("polygon:6", 3, "complex"), ("polygon:5", 4, "real")]
)
def test_no_plan_is_made_for_a_size_that_exists(name, k, field):
    with pytest.raises(ValueError, match="may be a factorization"):
        plan_exhaustion(at_least(name, k, field), most_boxes=1e5)


def test_a_real_plan_does_not_rule_out_the_complex_hexagon(run_script):
    real = plan_exhaustion(at_least("polygon:6", 3))
    assert psdlab.verify(real, None).ok
    assert run_script(real)[0]
    report = psdlab.verify(real.replace(field="complex"), None)
    assert report.verdict == "undecided"
    assert "survives" in str(report)


def test_the_square_root_rank_needs_only_ranks_one():
    X = [[9, 2, 3], [4, 50, 6], [7, 8, 900]]  # one term of the determinant outweighs the rest
    answer = psdlab.sqrt_rank(X, "complex", time_limit=0).replace(lower=2)
    planned = plan_exhaustion(answer)
    assert psdlab.verify(planned, None).ok
    assert "no case covers" in str(psdlab.verify(planned.replace(quantity="psd"), None))


def test_the_heptagon_has_five_maximal_patterns():
    sums = nodes_of("polygon:7").rank_sums(4)
    every = np.array(list(itertools.product((1, 2), repeat=14)))
    allowed = every[(every[:, :, None] + every[:, None] <= sums).all(axis=(1, 2))]
    assert len(allowed) == 843  # the independent sets of a 14-cycle
    maximal = [tuple(r) for r in allowed if (r <= allowed).all(axis=1).sum() == 1]
    group = Planner(nodes_of("polygon:7"), 4, False, 4).group
    assert len({min(rule.images(r, group)) for r in maximal}) == 5
    assert uncovered(sums, maximal, 4) is None
    assert tuple(uncovered(sums, maximal[1:], 4) <= maximal[0]) == (True,) * 14


def test_coverage_agrees_with_trying_all_ranks():
    random, outcomes = np.random.default_rng(0), set()
    every = np.array(list(itertools.product((1, 2, 3), repeat=6)))
    for _ in range(200):
        X = np.eye(3, dtype=int) | (random.random((3, 3)) < 0.5)
        sums = NodeMatrix([[Number(int(x)) for x in row] for row in X]).rank_sums(3)
        patterns = random.choice([0, 0, 1, 2, 3], (random.integers(0, 12), 6))
        allowed = every[(every[:, :, None] + every[:, None] <= sums).all(axis=(1, 2))]
        under = (allowed[:, None] <= np.where(patterns, patterns, 3)).all(axis=2).any(axis=1)
        found = uncovered(sums, patterns, 3)
        assert under.all() if found is None else found.tolist() in allowed[~under].tolist()
        limits = {(u, v): int(limit) for (u, v), limit in np.ndenumerate(sums) if limit < 6}
        assert is_covered(np.where(patterns, patterns, 3).tolist(), limits, 3, 6) == under.all()
        outcomes.add(found is None)
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("plan", "case", "fault"),
    [
        ({"cases": []}, {}, "no case covers"),
        ({"symmetries": [[1, 0, 2, 3, 4, 5, 6, 7, 8, 9]]}, {}, "does not keep"),
        ({"symmetries": [[0] * 10]}, {}, "not a permutation"),
        ({"proved": True}, {}, "no field"),
        ({}, {"anchors": [5, 5, 5]}, "triangular"),
        ({}, {"anchors": [0]}, "wrong side"),
        ({}, {"lines": [0, 0, 1, 2, 3]}, "different"),
        ({}, {"lines": [0, 1, 2, 3, 5]}, "right side"),
        ({}, {"ranks": [2] * 10}, "rank one"),
        ({}, {"ranks": [1] * 9}, "ranks are wrong"),
        ({}, {"weights": [0.0] * 5}, "weight"),
        ({}, {"volumes": [[0, 1]]}, "3 lines"),
        ({}, {"volumes": [[5, 6, 7]]}, "right side"),
        ({}, {"lines": "all"}, "must be a list"),
    ],
)
def test_a_faulty_plan_is_rejected(plan, case, fault):
    report = psdlab.verify(changed(plan, case), None)
    assert report.verdict == "rejected"
    assert fault in str(report)


def test_the_plan_for_size_three_says_nothing_about_size_four(run_script):
    answer = changed(case={"volumes": []}, lower=5, witness=PENTAGON["witness"] | {"bound": 5})
    assert psdlab.verify(answer, None).verdict == "rejected"
    assert "miss some inner ranks" in run_script(answer)[1]


def test_the_script_replays_all_or_a_subtree(run_script, monkeypatch):
    assert run_script(changed())[0]
    assert not run_script(changed(case={"across": [5, 6]}))[0]
    assert "--subtree" in run_script(changed({"boxes": 10**6}))[1]
    monkeypatch.setattr(sys, "argv", ["check.py", "--subtree", "0", "0", "01"])
    is_proved, said = run_script(changed())
    assert not is_proved
    assert "This subtree alone is refuted" in said


@pytest.mark.parametrize(
    ("case", "fields", "fault"),
    [
        ({"across": [0]}, {}, "wrong side"),
        ({"weights": [1.0]}, {}, "weight"),
        ({"caps": []}, {}, "cap"),
        ({"paces": [1.0, 1.0, 1e308, 1.0, 1.0]}, {}, "pace"),
        ({"across": [5.0]}, {}, "natural number"),
        ({"ranks": [1] * 11}, {}, "ranks are wrong"),
        ({"volumes": [[0, 0, 0]]}, {}, "volume"),
        ({"volumes": [[5, 6, 7]]}, {}, "wrong side"),
        ({}, {"upper": 3, "lower": 3}, "upper bound"),
        ({}, {"lower": 5}, "gives less"),
        ({}, {"lower": 41, "witness": PENTAGON["witness"] | {"bound": 41}}, "larger than"),
    ],
)
def test_the_script_finds_the_faults_of_a_long_plan_without_a_replay(
    run_script, case, fields, fault
):
    said = run_script(changed({"boxes": 10**6}, case, **fields))[1]
    assert "REJECTED" in said
    assert fault in said


def test_a_long_plan_is_undecided_until_it_is_replayed():
    answer, lines = changed({"boxes": 10**6}), []
    report = psdlab.verify(answer)
    assert report.verdict == "undecided"
    assert "--replay" in str(report)
    assert psdlab.verify(answer, replay=True, time_limit=0).verdict == "undecided"
    assert psdlab.verify(answer, replay=True, progress=lines.append).ok
    assert "of about 1,000,000 boxes" in lines[-1]


def test_a_plan_that_understates_its_length_is_undecided(monkeypatch):
    monkeypatch.setattr(rule, "SHORT_BOXES", 1)
    monkeypatch.setattr(rule, "STEP_BOXES", 1)
    assert "longer than its plan says" in str(psdlab.verify(changed({"boxes": 1}), None))


def test_each_box_is_replayed_once_however_the_work_is_shared_or_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(replaying, "_TASK_BOXES", 3)
    path, stop = tmp_path / "state.json", threading.Event()

    def replay(**options):
        lines = []

        def note(line):
            lines.append(int(line.split()[1]))
            if lines[-1] > 10:
                stop.set()

        answer = psdlab.load(SHIPPED / "polygon-8-complex.json")
        return psdlab.verify(answer, replay=True, progress=note, **options), lines[-1]

    report, total = replay(n_jobs=1)
    assert report.ok
    assert replay(n_jobs=3)[1] == total
    stop.clear()
    report, done = replay(n_jobs=3, resume=path, stop=stop)
    assert report.verdict == "undecided"
    assert 10 < done < total
    report, done = replay(n_jobs=2, resume=path)
    assert (report.ok, done) == (True, total)
    assert "if the resume file is to be trusted" in report.statement


def test_a_replay_runs_on_dask():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        assert psdlab.verify(changed({"boxes": 10**6}), replay=True, client=client).ok


def test_a_released_resume_file_still_opens(tmp_path):
    path = tmp_path / "state.json"
    path.write_bytes((ROOT / "tests" / "samples" / "replay-v1.json").read_bytes())
    assert psdlab.verify(changed(), replay=True, resume=path).ok


def test_a_wrong_resume_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "state.json"
    path.write_bytes(SAMPLE.read_bytes())
    with pytest.raises(ValueError, match="expected a saved replay"):
        psdlab.verify(changed(), replay=True, resume=path)
    assert path.read_bytes() == SAMPLE.read_bytes()
    with pytest.raises(ValueError, match="replay=True"):
        psdlab.verify(changed(), resume=path)


def test_the_commands_plan_and_replay(tmp_path):
    known, planned = str(tmp_path / "known.json"), str(tmp_path / "planned.json")
    at_least("polygon:8", 3, "complex").save(known)
    assert "not yet proved" in CliRunner().invoke(main, ["exhaust", known, "-o", planned]).output
    result = CliRunner().invoke(main, ["verify", planned, "--replay", "--jobs", "2"])
    assert result.exit_code == 0
    assert "at least 4" in result.output
    assert CliRunner().invoke(main, ["verify", planned, "--jobs", "2"]).exit_code == 2


@pytest.mark.parametrize("path", sorted(SHIPPED.glob("*.json")), ids=lambda path: path.stem)
def test_a_shipped_answer_lacks_nothing_but_its_long_replay(path):
    failures = psdlab.verify(psdlab.load(path), None).failures
    assert all(failure.undecided and "--replay" in failure.message for failure in failures)


def false_plan():
    """The real hexagon's plan, offered for the complex one, which has a factorization."""
    return plan_exhaustion(at_least("polygon:6", 3)).replace(field="complex")


def test_a_check_inside_a_progress_function_does_not_empty_the_replay(monkeypatch):
    monkeypatch.setattr(replaying, "_TASK_BOXES", 1)
    inner = []

    def check_another(_line):
        if not inner:
            inner.append(psdlab.verify(changed(), None))

    report = psdlab.verify(false_plan(), replay=True, n_jobs=1, progress=check_another)
    assert (report.verdict, inner[0].verdict) == ("undecided", "proved")


def test_a_verdict_from_a_resume_file_is_not_remembered(tmp_path):
    answer, path = false_plan(), tmp_path / "state.json"
    assert psdlab.verify(answer, replay=True, resume=path).verdict == "undecided"
    forged = json.loads(path.read_text())
    forged["systems"] = {key: {"done": 0, "left": []} for key in forged["systems"]}
    path.write_text(json.dumps(forged))
    assert "to be trusted" in psdlab.verify(answer, replay=True, resume=path).statement
    assert answer.report is None
    assert psdlab.verify(answer, replay=True).verdict == "undecided"


def test_another_kernel_does_not_go_on_from_a_resume_file(tmp_path, monkeypatch):
    path = tmp_path / "state.json"
    assert psdlab.verify(changed(), replay=True, resume=path).ok
    monkeypatch.setattr(digest, "kernel_digest", lambda: "changed")
    with pytest.warns(psdlab.Notice, match="starts from the beginning"):
        assert "trusted" not in psdlab.verify(changed(), replay=True, resume=path).statement


@pytest.mark.parametrize("ends", [(0, np.nan), (np.nan, 1), (1, 0), (-np.inf, 0), (0, 2.0**101)])
def test_an_unknown_needs_a_finite_interval(ends):
    with pytest.raises(Undecided):
        PolynomialSystem().unknown((), *ends)


def test_terms_that_could_overflow_are_refused():
    system = PolynomialSystem()
    huge = system.unknown((), 2.0**100, 2.0**100)
    system.confine(multiply({(): 2.0**200}, huge, huge, huge))
    with pytest.raises(Undecided):
        system.constraints()


def test_the_kernel_does_not_trust_a_split():
    program = f"""
import sys; sys.modules["numba"] = None
from psdlab.checker import checking, document
from psdlab.checker.exhaustion import simplex
for v in (-1, 10**6):
    simplex.choose_split = lambda guide, box, notes: (v, box[:2, -1].mean())
    print(*checking.check(checking.read(document.read_document({str(SAMPLE)!r}))).failures)
"""
    assert subprocess.check_output([sys.executable, "-c", program]).count(b"survives") == 2


def test_whole_numbers_are_weights_too():
    assert psdlab.verify(changed(case={"weights": [1, 1, 1, 8, 8], "paces": [1] * 5}), None).ok


def test_a_volume_is_skipped_if_a_line_has_no_vector():
    X = NodeMatrix([[Number(x) for x in row] for row in ([1, 0, 1], [0, 1, 1], [0, 0, 1])])
    ones = (1.0,) * 3
    case = RankCase((1, 1, 1, 0, 0, 0), (0, 1, 2), (3, 4, 5), (3, 4), ones, ((0, 2),), ones, ones)
    plain, ordered = (CaseSystem(X, False, case, (0, 1), p) for p in ([], [((1, 2), (0, 2))]))
    assert ordered.vectors[2] == []
    assert np.array_equal(ordered.constraints().ranges, plain.constraints().ranges)
