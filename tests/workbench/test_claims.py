"""What the workbench states, against the checker's verdict."""

import html
import re
from pathlib import Path

import nbconvert.filters
import numpy as np
import pytest

from psdlab import Certificate, Notice, lift, load, psd_rank, sqrt_rank, verify
from psdlab.matrices import polygon
from psdlab.support import resources
from psdlab.workbench import Workbench, WorkbenchState, verdicts
from psdlab.workbench.views import still

SAMPLES = Path(__file__).parents[1] / "samples"
SHIPPED = resources.shipped("certificates")


def square():
    return load(SHIPPED / "atlas" / "polygon-4.json")


def pentagon(wrong_entry=None):
    document = load(SHIPPED / "pentagon.json").to_document()
    if wrong_entry:
        document["a" if "a" in document else "A"][0][0][0] = wrong_entry
    return Certificate.from_document(document)


def with_foreign_certificate():
    """The certificate is true, but of another matrix."""
    a = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]]
    rows = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]]
    return square().replace(certificate=Certificate.from_factors(rows, a, a))


def with_tolerance():
    return psd_rank([[1, 2], [2, "4.01"]], tolerance="0.01")


CLAIMS = {
    "a certificate": (pentagon, {"certificate": "proved"}),
    "a box": (lambda: load(SAMPLES / "certificate-v1-interval.json"), {"certificate": "proved"}),
    "scaled factors": (
        lambda: load(SAMPLES / "certificate-v2-scales.json"),
        {"certificate": "proved"},
    ),
    "a false certificate": (lambda: pentagon("7"), {"certificate": "rejected"}),
    "a rank": (square, {"lower": "proved", "upper": "proved"}),
    "a tolerance": (with_tolerance, {"lower": "proved", "upper": "proved"}),
    "too small a tolerance": (
        lambda: with_tolerance().replace(tolerance="1e-9"),
        {"lower": "proved", "upper": "rejected"},
    ),
    "a raised lower bound": (
        lambda: load(SHIPPED / "atlas" / "polygon-7.json").replace(lower=5),
        {"lower": "rejected", "upper": "proved"},
    ),
    "a foreign certificate": (with_foreign_certificate, {"lower": "proved", "upper": "rejected"}),
    "a plan": (
        lambda: load(SHIPPED / "atlas" / "exhaustion" / "polygon-7.json"),
        {"lower": "undecided", "upper": "proved"},
    ),
}


def opened(claim):
    bench = Workbench(claim, autosave=False)
    bench.wait()
    return bench


def words_of(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup))


@pytest.mark.parametrize("case", CLAIMS)
def test_every_view_states_the_verdict_and_no_more(case):
    make, statuses = CLAIMS[case]
    claim = make()
    bench = opened(claim)
    board = bench._board
    verdict = next((status for status in statuses.values() if status != "proved"), "proved")
    [shown] = board.claims["claims"]
    assert shown["status"] == verdict
    assert shown["headline"].startswith(verdict.capitalize())
    for part in shown["parts"]:
        assert part["status"] == statuses[part["role"]]
        assert part["status"] == "proved" or (
            part["reason"] and (part["remedy"] or part["actions"])
        )
    assert {part["role"] for part in shown["parts"]} >= {
        r for r, s in statuses.items() if s != "proved"
    }

    factors_hold = statuses.get("upper", statuses.get("certificate")) == "proved"
    assert bool(board.forms["proved"]) == factors_hold
    assert ("Proved" in bench._proof.typeset.value) == factors_hold
    [row] = board.steps["rows"]
    assert row["result"] == verdict
    for own_words in (row["label"], board.status["text"], bench._rank.description, repr(bench)):
        assert not re.search(r"[Pp]roved| is \d|Rank \d", own_words)

    picture = bench.to_html()
    assert shown["headline"] in words_of(picture)
    text = still.outputs(
        bench._editor.shown, board.analysis.known(bench._editor.shown.step), "", ""
    )
    cleaned = nbconvert.filters.clean_html(text["text"]["data"]["text/html"])
    assert not re.search("&lt;/?[a-z]", cleaned)


def test_a_certificate_on_which_the_checker_gives_up_is_undecided(monkeypatch):
    monkeypatch.setattr(verdicts, "verify", lambda claim, seconds: verify(claim, 1e-9))
    bench = opened(pentagon())
    [shown] = bench._board.claims["claims"]
    assert (shown["status"], bench._board.forms["proved"]) == ("undecided", None)
    assert "Proved" not in bench.to_html()
    assert verify(bench.certificate).ok
    bench.wait()
    assert bench._board.claims["claims"][0]["status"] == "proved"


def test_the_bounds_in_an_old_label_are_not_repeated():
    document = WorkbenchState(square()).to_document()
    document["steps"][0]["label"] = "Rank of polygon:4 is 4"
    assert WorkbenchState.from_document(document).steps == ["Rank of polygon:4"]


def test_the_witness_is_the_submatrix_that_the_checker_used():
    answer = load(SHIPPED / "atlas" / "polygon-5.json")
    lower = opened(answer)._board.claims["claims"][0]["parts"][0]
    assert set(lower["witness"]["rows"]) == set(answer.witness.rows)
    assert set(lower["witness"]["columns"]) == set(answer.witness.columns)


def test_a_replay_outlasts_edits_and_proves_the_bound(monkeypatch, user):
    monkeypatch.setattr("psdlab.checker.exhaustion.rule.SHORT_BOXES", 0)
    bench = opened(load(SAMPLES / "rank-v2-exhaustion.json"))
    lower = bench._board.claims["claims"][0]["parts"][0]
    assert ["replay", "Replay it here"] in lower["actions"]
    user.ask(bench, "replay")
    bench.state.configure(time_limit=30)
    bench._editor.replay.wait()
    bench.wait()
    assert bench._board.claims["claims"][0]["status"] == "proved"


def test_the_reasons_and_the_shorter_proof_outlast_certify_and_other_seconds(user):
    answer = load(SHIPPED / "atlas" / "polygon-5.json")
    bench = opened(answer)
    bench.state.configure(time_limit=300, effort=0.2)
    assert bench.state.certify().length <= answer.certificate.length
    bench.state.pin({("a", 0, 0, 0): 3})
    bench.wait()
    assert answer.lower_reason in words_of(bench._proof.reasons.value)
    name, text = user.download(bench, bench._proof.of_answer, "↓ LaTeX")
    assert (name, r"\begin{document}" in text) == ("polygon-5-rank.tex", True)


def stop_at_once(monkeypatch, state):
    def stopped(*arguments, stop, **options):
        stop.set()
        return psd_rank(*arguments, stop=stop, **options)

    monkeypatch.setattr("psdlab.ranks.psd_rank", stopped)
    return state.rank()


def test_a_rank_that_is_stopped_early_keeps_the_factors(state, monkeypatch):
    f = state.factorization
    assert stop_at_once(monkeypatch, state).upper == 5
    assert (state.factorization, state.settings.k) == (f, 4)


def test_a_rank_that_is_stopped_early_keeps_the_better_bounds(monkeypatch):
    answer = load(SHIPPED / "atlas" / "polygon-12.json")
    state = WorkbenchState(answer)
    state.exact_entries()
    again = stop_at_once(monkeypatch, state)
    assert (again.lower, again.upper) == (answer.lower, answer.upper)
    assert state.certificate is answer.certificate


def test_an_upper_bound_that_needs_no_certificate_still_gets_factors():
    state = WorkbenchState([[1, 0], [0, 1]], 1, time_limit=300)
    state.rank()
    assert (state.settings.k, state.factorization.error < 1e-10) == (2, True)


def test_a_certificate_with_another_symmetry_says_so(state, monkeypatch):
    state.configure(group="C5")
    state.run()
    monkeypatch.setattr("psdlab.rounding.certify", lambda f, **options: pentagon())
    with pytest.warns(Notice, match="no symmetry, in place of the C5"):
        state.certify()
    assert "in place of the C5" in opened(state)._board.status["text"]
    state.undo()
    assert (state.settings.group.name, state.notes) == ("C5", [])


def test_a_moved_polygon_inherits_no_claim():
    bench = opened(load(SHIPPED / "atlas" / "polygon-6.json"))
    bench.state.move_vertex(0, ("17/16", 0))
    bench.wait()
    assert (bench._board.claims["claims"], bench._board.forms["proved"]) == ([], None)
    assert "roved" not in bench.to_html()
    assert bench.state.settings.X.exact != polygon(6).exact


@pytest.mark.parametrize("to", [("17/16", "1/16"), ("7/8", 0), ("5/4", "-1/4")])
def test_the_fit_follows_from_the_hexagons_roots_of_one_column(to):
    state = WorkbenchState(sqrt_rank(polygon(6)).certificate)
    assert state.factorization.ranks == ([1] * 6, [1] * 6)
    state.move_vertex(0, to)
    f = state.factorization
    assert np.allclose(np.einsum("ipq,jpq->ij", f.A, f.B), np.asarray(state.settings.X), atol=1e-9)


def test_a_rank_ends_by_its_effort_and_goes_on_with_more(user):
    bench = Workbench(polygon(7), 5, effort=1e-3, autosave=False)
    bench.state.rank()
    bench.wait()
    first = bench.state.rank_answer
    assert (first.ended_by, first.effort) == ("effort", 1e-3)
    action, label = bench._board.claims["claims"][0]["sequel"]
    assert label == "Go on with effort 0.004"
    user.ask(bench, action)
    second = bench.state.rank_answer
    assert second.effort == 4e-3
    assert first.lower <= second.lower <= second.upper <= first.upper


def test_a_polytopes_lift_downloads_with_the_objective_that_was_typed(user):
    bench = opened(square())
    panel, lifted = bench._proof, lift(bench.certificate)
    assert user.download(bench, panel.of_lift, "↓ LaTeX")[0] == "polygon-4-k3-lift.tex"
    for typed, objective in (("", [1, 0]), ("2, -1/2", [2, -0.5])):
        panel.objective.value = typed
        file = user.download(bench, panel.of_lift, "↓ SDPA")
        assert file == ("polygon-4-k3-lift.dat-s", lifted.to_sdpa(objective))
    panel.objective.value = "1"
    user.find(panel.of_lift, "↓ SDPA").click()
    assert "needs 2 numbers" in panel.note.value
    rejected = opened(pentagon("7"))
    assert rejected._proof.of_lift not in user.visible(rejected)


def test_a_lean_file_downloads_or_the_reason_is_shown(user):
    bench = opened(square())
    file = user.download(bench, bench._proof.of_answer, "↓ Lean")
    assert file == ("polygon-4-rank.lean", square().to_lean())
    box = opened(load(SAMPLES / "certificate-v1-interval.json"))
    user.find(box._proof.of_certificate, "↓ Lean").click()
    assert 'data-level="error"' in box._proof.note.value
