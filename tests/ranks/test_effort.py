"""Counted work: a call ends by itself, says what is open, and gives the same answer again."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import psdlab
from psdlab import matrices
from psdlab.engine import Strategy
from psdlab.ranks.question import is_open
from psdlab.ranks.rank_functions import ask, effort_for
from psdlab.support.work import SECOND

PENTAGON = [(0, 0), (3, -1), (6, 0), (5, 4), (1, 3)]


def proofs(answer):
    document = answer.to_document()
    return [document[key] for key in ("lower", "upper", "witness", "certificate", "evidence")]


def without_seconds(answer):
    *found, evidence = proofs(answer)
    return [*found, [(e["k"], e["tries"], e["error"]) for e in evidence]]


def idle(question, rng):
    while True:
        yield SECOND


def ask_idly(effort, **options):
    table = [Strategy("idle", is_open, idle)]
    return ask("psd", matrices.polygon(7), effort, table=table, last=(), **options)


def test_an_answer_is_the_same_on_a_slow_machine_and_in_a_new_process_on_one_core():
    X = matrices.slack_matrix(PENTAGON)
    here = psdlab.psd_rank(X, effort=0.25, seed=3)
    slow = psdlab.psd_rank(X, effort=0.25, seed=3, progress=lambda line: time.sleep(0.02))
    assert (here.lower, here.upper, here.ended_by) == (4, 4, "done")
    assert without_seconds(slow) == without_seconds(here)

    script = f"""
import json, os
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import psdlab
answer = psdlab.psd_rank(psdlab.matrices.slack_matrix({PENTAGON}), effort=0.25, seed=3)
print(json.dumps(answer.to_document()["certificate"]))
"""
    environment = os.environ | {"PYTHONHASHSEED": "random"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    assert json.loads(printed) == here.to_document()["certificate"]


@pytest.mark.parametrize("effort", [None, 0.5, 3])
def test_a_call_ends_when_its_effort_is_spent(effort):
    work = effort_for(effort, psdlab.engine.UNASKED)
    answer = ask_idly(work)
    assert (answer.ended_by, answer.effort) == ("effort", effort or 1)
    assert round(work.spent / SECOND) == 30 * (effort or 1)
    assert "the sizes 1 to 6 are still open" in repr(answer)
    assert f"known=answer, effort={4 * (effort or 1):g}" in repr(answer)


def test_a_time_limit_with_no_effort_goes_on_until_then():
    answer = ask_idly(effort_for(None, 0.2))
    assert (answer.ended_by, answer.effort) == ("clock", None)
    assert "another run may give another answer" in repr(answer)


def test_what_ended_a_call_is_saved(tmp_path, standalone):
    answer = ask_idly(effort_for(0.5, None))
    answer.save(tmp_path / "open.json")
    loaded = psdlab.load(tmp_path / "open.json")
    assert (loaded.ended_by, loaded.effort, loaded.remarks) == ("effort", 0.5, answer.remarks)
    assert psdlab.verify(loaded).ok and standalone(loaded)


def test_a_call_goes_on_from_an_earlier_answer():
    earlier = psdlab.psd_rank(matrices.polygon(7), effort=0.05)
    later = ask_idly(effort_for(0.1, None), known=earlier)
    assert (later.lower, later.upper) == (4, 5)
    assert proofs(later) == proofs(earlier)


@pytest.mark.parametrize("effort", [0, -1, float("inf"), float("nan"), "4", True])
@pytest.mark.parametrize("function", [psdlab.psd_rank, psdlab.sqrt_rank, psdlab.cpsd_rank])
def test_a_bad_effort_is_named(function, effort):
    with pytest.raises(ValueError, match="effort must be a positive number"):
        function([[1]], effort=effort)


def test_a_strategy_has_its_own_random_numbers_whatever_else_is_in_the_table(with_strategies):
    drawn = []

    def draw(question, rng):
        drawn.append(rng.random())
        yield None

    def other(question, rng):
        rng.random(5)
        yield None

    mine = Strategy("mine", is_open, draw)
    with_strategies(mine).psd_rank(np.eye(3))
    with_strategies(Strategy("other", is_open, other), mine).psd_rank(np.eye(3))
    with_strategies(mine).psd_rank(np.eye(3), seed=1)
    assert drawn[0] == drawn[1] != drawn[2]


def test_the_frozen_sample_of_version_3_opens_whole():
    path = Path(__file__).parents[1] / "samples" / "rank-v3-open.json"
    answer = psdlab.load(path)
    assert (answer.lower, answer.upper, answer.effort) == (4, 5, 0.1)
    assert psdlab.verify(answer).ok
    assert answer.to_document() == json.loads(path.read_text())
