import ast
import json
from pathlib import Path

import numpy as np
import pytest

from psdlab import load
from psdlab.matrices import Matrix, polygon
from psdlab.proofs import verify
from psdlab.support import files, resources
from psdlab.workbench import WorkbenchState

FIRST = ("a", 0, 0, 0)
SAMPLE = Path(__file__).parents[1] / "samples" / "workbench-v1.json"
AWKWARD = "'''\"\"\"\nraise SystemExit  # \\"


def reopened(state):
    state.save("work.json")
    return WorkbenchState.from_document(files.read_document("work.json"))


def run_script(state):
    names = {}
    exec(state.to_python(), names)  # noqa: S102
    return names


def assert_same_factors(f, g):
    assert f.pins == g.pins
    for x, y in zip([*f.a, *f.b], [*g.a, *g.b], strict=True):
        np.testing.assert_allclose(x, y, rtol=0, atol=1e-9)


def test_a_saved_state_reopens_with_its_undone_steps(state):
    state.pin({FIRST: "sqrt(phi)"})
    pinned = state.factorization
    state.configure(X=polygon(4), k=3, ranks=[1, [1, 1, 2, 2]])
    state.go_to(0)
    again = reopened(state)
    assert again.to_document() == state.to_document()
    again.redo()
    assert_same_factors(again.factorization, pinned)
    assert again.factorization.X.exact == polygon(5).exact


def test_the_frozen_sample_opens():
    state = WorkbenchState.from_document(files.read_document(SAMPLE))
    assert state.steps == ["polygon:4, k = 3", "Pin a[0][0,0] to 1", "Certify"]
    assert state.factorization.pins == {FIRST: 1}
    assert verify(state.certificate).ok


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["version"], 4, "newer psdlab"),
        (["position"], 3, "steps are 0 to 2"),
        (["steps"], [], "at least one step"),
        (["steps", 1], "text", "step 1: expected an object"),
        (["steps", 1, "matrix"], -1, "step 1: there is no matrix"),
        (["steps", 1, "action"], "save('x')", "step 1: there is no action"),
        (["steps", 1, "settings", "time_limit"], 1e300, "step 1: time_limit"),
        (["steps", 1, "settings", "k"], 4, "step 1: the factors do not agree"),
        (["steps", 1, "settings", "ranks"], {"a": 1}, "step 1: .*rank"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(path, value, message):
    document = target = json.loads(SAMPLE.read_text())
    for key in path[:-1]:
        target = target[key]
    target[path[-1]] = value
    with pytest.raises(ValueError, match=message):
        WorkbenchState.from_document(document)


def test_a_certificate_of_another_matrix_is_refused():
    document = json.loads(SAMPLE.read_text())
    pentagon = files.read_document(resources.shipped("certificates") / "pentagon.json")
    document["steps"][2]["certificate"] = pentagon
    with pytest.raises(ValueError, match="another matrix"):
        WorkbenchState.from_document(document)


def test_the_script_takes_the_same_steps_to_the_same_result(state):
    state.pin({FIRST: "phi", ("b", 1, 0, 1): 0.25})
    state.perturb()
    state.pin(dict.fromkeys(state.entries("a", 1), 0))
    state.undo()
    state.release()
    state.restart()
    state.configure(method="lm")
    state.fix_gauge()
    state.snap_zeros()
    state.perturb()
    state.pin_all()
    assert "state.pin({('a', 0, 0, 0): " in state.to_python()
    names = run_script(reopened(state))
    assert_same_factors(names["factorization"], state.factorization)


def test_the_script_ends_with_the_certificate(state):
    state.pin({FIRST: "1/2"})
    state.certify("interval")
    certificate = run_script(state)["certificate"]
    assert verify(certificate).ok
    assert_same_factors(certificate.center, state.certificate.center)
    assert certificate.center.a[0][0, 0] == 0.5
    state.undo()
    assert state.certificate is None


def test_the_script_follows_a_change_of_matrix_and_field(state):
    state.configure(X=[[0, 1, "1/3"], [1, 0, 0.1]], k=2, ranks=None, field="complex")
    state.run()
    state.pin({FIRST: "I/2"})
    names = run_script(state)
    assert_same_factors(names["factorization"], state.factorization)
    assert names["factorization"].X.exact == state.factorization.X.exact


@pytest.mark.parametrize("name", [AWKWARD, "polygon:3"])
def test_names_and_labels_stay_literals_in_the_script(name):
    state = WorkbenchState(Matrix([[1, 4]], name=name, notes=[AWKWARD]), 1)
    state.start_from([[[1.0]]], [[[1.0]], [[2.0]]], label=AWKWARD)
    tree = ast.parse(state.to_python())
    assert not any(isinstance(node, ast.Raise) for node in ast.walk(tree))
    names = run_script(state)
    assert names["state"].steps[-1] == AWKWARD
    assert names["factorization"].error == 0


@pytest.mark.parametrize("seed", range(4))
def test_any_hurried_sequence_of_steps_is_saved_and_exported_faithfully(state, seed):
    generator = np.random.default_rng(seed)

    def pin(wait):
        key = ("ab"[generator.integers(2)], generator.integers(5), generator.integers(4), 0)
        state.pin({key: ["0", "1", "-1/2", "phi"][generator.integers(4)]}, wait=wait)

    moves = [pin, pin, pin, state.perturb, state.undo, state.redo, state.release, state.snap_zeros]
    for _ in range(25):
        moves[generator.integers(len(moves))](wait=generator.random() < 0.5)
        if generator.random() < 0.1:
            state.stop()
    state.wait()
    assert_same_factors(run_script(reopened(state))["factorization"], state.factorization)


def test_version_3_keeps_the_effort_and_the_tolerance():
    state = load(SAMPLE.with_name("workbench-v3.json"))
    assert state.settings.chosen("effort", "tolerance") == {"effort": 2, "tolerance": "0.01"}
    assert (state.rank_answer.upper, verify(state.rank_answer).ok) == (1, True)


def test_only_a_time_limit_that_was_given_is_kept_as_one():
    def given(document):
        return WorkbenchState.from_document(document).settings.options["time_limit"]

    state = WorkbenchState([[1]], 1)
    assert (state.settings.time_limit, given(state.to_document())) == (60, None)
    state.configure(time_limit=60)
    assert given(state.to_document()) == 60
    assert given(state.to_document() | {"version": 2}) is None
