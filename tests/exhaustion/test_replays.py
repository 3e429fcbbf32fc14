"""Long replays: what their drivers cannot do, clusters, resume files and receipts."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import psdlab
from psdlab.checker import checking
from psdlab.checker.exhaustion import digest
from psdlab.cli import main
from psdlab.proofs import replaying, second_opinion
from psdlab.proofs.bounds import RankAnswer
from psdlab.proofs.parametric.family_answer import ParametricRankAnswer

ROOT = Path(__file__).parents[2]
SHIPPED = ROOT / "certificates" / "atlas" / "exhaustion"
PENTAGON = SHIPPED / "polygon-5-complex.json"
RECEIPTS = sorted(SHIPPED.glob("*.receipt"))


def long_plan(**case):
    document = json.loads(PENTAGON.read_text())
    document["witness"]["data"]["boxes"] = 10**6
    document["witness"]["data"]["cases"][0].update(case)
    return RankAnswer.from_document(document)


def test_plain_verify_finds_a_fault_in_the_systems_of_a_long_plan():
    report = psdlab.verify(long_plan(anchors=[5, 5, 5]), None)
    assert report.verdict == "rejected"
    assert "triangular" in str(report)


def test_a_driver_that_does_nothing_proves_nothing():
    verdict = checking.check(long_plan().content, lambda frontier, expected: None)
    assert verdict.verdict == "undecided"
    assert "boxes left" in str(verdict.failures[0])


def test_the_proposers_cannot_write_to_what_they_are_shown():
    program = f"""
import sys; sys.modules["numba"] = None
from psdlab.checker import checking, document
from psdlab.checker.exhaustion import box_search, simplex

def watch(module, name):
    function, seen = getattr(module, name), writable.setdefault(name, set())
    def watched(*arguments):
        for at, argument in enumerate(arguments):
            arrays = argument if isinstance(argument, tuple) else [argument]
            if any(hasattr(array, "flags") and array.flags.writeable for array in arrays):
                seen.add(at)
        return function(*arguments)
    setattr(module, name, watched)

writable = {{}}
for name in "wake", "volume", "total_width", "propose", "choose_split":
    watch(simplex, name)
watch(box_search, "guide_for")
assert checking.check(checking.read(document.read_document({str(PENTAGON)!r}))).ok
print([sorted(seen) for seen in writable.values()])
"""
    # Only the list of constraints to skip, the tableau and the note pad.
    expected = [[2], [], [], [0, 3], [2], []]
    assert json.loads(subprocess.check_output([sys.executable, "-c", program])) == expected


def test_a_replay_starts_when_the_first_worker_process_arrives():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=0, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        lines = []

        def bring_a_worker(line):
            if not lines:
                cluster.scale(1)
            lines.append(line)

        report = psdlab.verify(
            long_plan(), time_limit=500, replay=True, client=client, progress=bring_a_worker
        )
    assert report.ok
    assert lines[0].startswith("replayed 0 of")


def test_a_failed_save_warns_once_and_the_replay_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(replaying, "_TASK_BOXES", 1)
    monkeypatch.setattr(replaying, "_SAVE_SECONDS", 0)
    folder = tmp_path / "gone"
    folder.mkdir()
    with pytest.warns(psdlab.Notice, match="could not be saved") as caught:
        report = psdlab.verify(
            long_plan(),
            replay=True,
            resume=folder / "state.json",
            progress=lambda line: shutil.rmtree(folder, ignore_errors=True),
        )
    assert report.ok
    assert len(caught) == 1


@pytest.mark.parametrize("record", [[], {"done": 1}, {"done": 1, "left": [[1e9]]}])
def test_a_damaged_resume_file_is_refused_and_left_alone(tmp_path, record):
    path = tmp_path / "state.json"
    psdlab.verify(long_plan(), replay=True, resume=path)
    document = json.loads(path.read_text())
    path.write_text(
        text := json.dumps(document | {"systems": dict.fromkeys(document["systems"], record)})
    )
    with pytest.raises(ValueError, match="is damaged"):
        psdlab.verify(long_plan(), replay=True, resume=path)
    assert path.read_text() == text


def test_a_resumed_verdict_says_so_and_gets_no_receipt(tmp_path):
    state, receipt = tmp_path / "state.json", tmp_path / "pentagon.receipt"

    def replay():
        options = ["--replay", "--json", "--resume", str(state), "--receipt", str(receipt)]
        result = CliRunner().invoke(main, ["verify", str(PENTAGON), *options])
        (report,) = json.loads(result.stdout)["files"]
        return report["ok"], report["rests_on_resume_file"], receipt.exists()

    assert replay() == (True, False, True)
    written, saved = json.loads(receipt.read_text()), json.loads(state.read_text())["systems"]
    assert written["systems"] == {key: record["done"] for key, record in saved.items()}
    assert written["kernel"] == digest.kernel_digest()
    receipt.unlink()
    assert replay() == (True, True, False)
    report = psdlab.verify(psdlab.load(PENTAGON), None, replay=True, resume=state, independent=True)
    assert report.ok and report.rests_on_resume_file


def test_a_replay_that_is_cut_short_gets_no_receipt(tmp_path):
    with pytest.warns(psdlab.Notice, match="not proved"):
        psdlab.verify(long_plan(), time_limit=0, replay=True, receipt=tmp_path / "r")
    assert not list(tmp_path.iterdir())


def test_a_replay_that_the_script_rejects_gets_no_receipt(tmp_path, monkeypatch):
    monkeypatch.setattr(second_opinion, "run_script", lambda *_: (1, "REJECTED: a box is left"))
    with pytest.warns(psdlab.Notice, match="not proved"):
        report = psdlab.verify(long_plan(), replay=True, independent=True, receipt=tmp_path / "r")
    assert report.verdict == "rejected"
    assert not list(tmp_path.iterdir())


def test_a_replay_reaches_the_points_of_a_family(tmp_path):
    """The pentagon for all t, with a long plan at t = 0 and the trivial bounds elsewhere."""
    answer, rest = long_plan().to_document(), {"start": "0", "end": "1", "open": ["start"]}
    trivial = [{"interval": rest, "witness": {"rule": "triangular", "bound": 0}}]
    family = ParametricRankAnswer.from_document(
        {
            "format": "psdlab-parametric-rank",
            "version": 1,
            "parameter": "t",
            "interval": {"start": "0", "end": "1"},
            "matrix": json.loads(PENTAGON.read_text())["matrix"]["rows"],
            "field": "complex",
            "pieces": [
                {"interval": {"start": "0", "end": "0"}, "lower": 4, "upper": 4, "answer": answer},
                {"interval": rest, "lower": 0, "upper": 5, "witnesses": trivial},
            ],
        }
    )
    assert psdlab.verify(family, None).verdict == "undecided"
    assert psdlab.verify(family, replay=True).ok

    state = tmp_path / "state.json"
    with pytest.raises(ValueError, match="leave out resume"):
        psdlab.verify(family, replay=True, resume=state)
    assert psdlab.verify(long_plan(), replay=True, resume=state).ok
    resumed = replaying.ReplayRunner(state, 1, None, False)
    assert checking.check(family.content, resumed.run).verdict == "undecided"


def test_the_digest_sees_code_and_not_comments():
    code = 'def f(x):\n    """Old."""\n    return x + len("#")  # why\n'
    reworded = (
        '"""New."""\n\n# how\ndef f(x):\n    """Two\n    lines."""\n    return x + len("#")\n'
    )
    assert digest.bare_code(code) == digest.bare_code(reworded)
    assert digest.bare_code(code) != digest.bare_code(code.replace('"#"', '"##"'))


@pytest.mark.parametrize("path", RECEIPTS, ids=lambda path: path.stem)
def test_a_receipt_is_for_todays_kernel_and_its_plans_systems(path):
    receipt, frontiers = json.loads(path.read_text()), []
    advice = f"replay it again: psdlab verify {path.stem}.json --replay --receipt {path.name}"
    assert receipt["kernel"] == digest.kernel_digest(), f"the kernel has changed, so {advice}"
    claim = psdlab.load(path.with_suffix(".json")).content
    verdict = checking.check(claim, lambda frontier, expected: frontiers.append(frontier))
    systems = {key for frontier in frontiers for key in frontier.done}
    assert systems == set(receipt["systems"]), f"the systems have changed, so {advice}"
    assert verdict.statement == receipt["statement"]
    assert sum(receipt["systems"].values()) == receipt["boxes"]


def test_the_page_says_which_plans_have_a_receipt():
    page = (ROOT / "docs" / "exhaustion.md").read_text()
    rows = re.findall(r"^\| `([\w-]+)\.json` \|.*\| (\d+) \| ([\d,]+) \| yes \|$", page, re.M)
    receipts = {path.stem: json.loads(path.read_text()) for path in RECEIPTS}
    assert {name: (int(systems), boxes) for name, systems, boxes in rows} == {
        name: (len(receipt["systems"]), f"{receipt['boxes']:,}")
        for name, receipt in receipts.items()
    }
