import json
import shutil
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse

import psdlab
from psdlab.matrices import polygon
from psdlab.search.running import driver
from psdlab.support import files

SAMPLE = Path(__file__).parents[1] / "samples" / "checkpoint-v1.json"
SAMPLED = {"X": polygon(5), "k": 3, "starts": 4, "max_iter": 40}
factorize = partial(psdlab.factorize, n_jobs=1, time_limit=None)


def test_a_resumed_search_ends_as_an_unbroken_one(tmp_path):
    search = partial(factorize, polygon(7), 4, max_iter=100, pins={("a", 0, 0, 0): "sqrt(2)"})
    first = search(starts=9, checkpoint=tmp_path / "search.json")
    resumed, unbroken = search(starts=20, checkpoint=tmp_path / "search.json"), search(starts=20)
    assert np.array_equal(resumed.tries, unbroken.tries)
    assert np.array_equal(resumed.tries[:9], first.tries)
    assert np.array_equal(resumed.A, unbroken.A) and np.array_equal(resumed.B, unbroken.B)


def test_finished_tries_are_not_run_again(tmp_path, monkeypatch):
    f = factorize(polygon(6), 3, field="complex", checkpoint=tmp_path / "search.json")
    monkeypatch.setattr(driver, "run_try", None)
    again = factorize(polygon(6), 3, field="complex", checkpoint=tmp_path / "search.json")
    assert np.array_equal(again.A, f.A)


def test_a_long_descent_is_saved_as_it_runs_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "_SAVE_SECONDS", 0.0)
    path, stop = tmp_path / "search.json", threading.Event()
    X = scipy.sparse.csr_array(np.asarray(polygon(13)))

    def stop_once_it_has(least):
        return lambda _: path.exists() and psdlab.load(path).best.error < least and stop.set()

    search = partial(factorize, X, 5, "cd-gs", starts=1, checkpoint=path, stop=stop)
    first = search(progress=stop_once_it_has(0.1))
    assert psdlab.load(path).best.error == pytest.approx(first.error)
    stop.clear()
    second = search(progress=stop_once_it_has(first.error * (1 - 1e-9)))
    assert second.error < first.error and second.history[0] == first.history[0]


@pytest.mark.parametrize(
    "changes, named",
    [
        ({"seed": 1}, "seed"),
        ({"k": 4}, "k"),
        ({"X": np.eye(5)}, "the matrix"),
        ({"ranks": 1}, "ranks"),
    ],
)
def test_another_search_does_not_overwrite_it(tmp_path, changes, named):
    path = shutil.copy(SAMPLE, tmp_path)
    with pytest.raises(ValueError, match=f"differs in {named};"):
        factorize(**SAMPLED | changes, checkpoint=path)
    assert Path(path).read_bytes() == SAMPLE.read_bytes()


def test_a_failed_save_does_not_lose_the_result(tmp_path, monkeypatch):
    def fail(path, data):
        raise OSError("No space left on device")

    monkeypatch.setattr(files, "write_atomically", fail)
    with pytest.warns(psdlab.Notice, match="No space left"):
        assert factorize(polygon(5), 4, checkpoint=tmp_path / "search.json").error < 1e-12


def test_the_frozen_sample_opens_and_resumes(tmp_path):
    saved = psdlab.load(SAMPLE)
    assert len(saved.best.tries) == 3 and saved.best.error == pytest.approx(saved.best.tries.min())
    assert "numerical" in repr(saved)
    f = factorize(**SAMPLED, checkpoint=shutil.copy(SAMPLE, tmp_path))
    assert np.array_equal(f.tries[:3], saved.best.tries) and len(f.tries) == 4


@pytest.mark.parametrize(
    "key, value",
    [
        ("version", 4),
        ("errors", [1]),
        ("work", [[1], "x"]),
        ("work", [0, -1, 0]),
        ("search", {"k": 3}),
        ("best", {"ranks": [1, 1], "a": [], "b": [], "iterations": 0}),
        ("seconds", "long"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, key, value):
    path = tmp_path / "search.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | {key: value}))
    with pytest.raises(ValueError):
        psdlab.load(path)
