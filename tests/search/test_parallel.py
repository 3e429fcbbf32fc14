"""One seed and one count of starts give one result, wherever the tries run."""

import ctypes.util
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
import threadpoolctl

from psdlab import factorize, sweep
from psdlab.matrices import polygon
from psdlab.search.running import workers
from psdlab.search.running.work_shares import Kind, WorkShares
from psdlab.search.tries.protocol import Task

UNSOLVED = {"X": polygon(7), "k": 4, "starts": 20, "max_iter": 150, "time_limit": None}
SOLVED = {"X": polygon(8), "k": 4, "method": "lm", "ranks": (1, 2), "time_limit": None}
CASES = [(polygon(5), 4), (polygon(5), 3, {"starts": 2}), (np.eye(3), 3)]


def assert_same(f, g):
    assert np.array_equal(f.A, g.A) and np.array_equal(f.B, g.B)
    assert np.array_equal(f.tries, g.tries) and np.array_equal(f.history, g.history)
    assert (f.iterations, f.stop_reason) == (g.iterations, g.stop_reason)


@pytest.mark.parametrize("search", [UNSOLVED, SOLVED], ids=["unsolved", "solved"])
def test_the_number_of_threads_does_not_matter(search):
    alone = factorize(**search, n_jobs=1)
    assert len(alone.tries) > 1
    for n_jobs in 2, 7:
        assert_same(factorize(**search, n_jobs=n_jobs), alone)


def test_blas_has_one_thread_during_a_search_only():
    def threads():
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    during = set()
    factorize(polygon(5), 4)
    with threadpoolctl.threadpool_limits(2):
        before = threads()
        factorize(polygon(5), 4, progress=lambda _: during.update(threads()))
        assert during <= {1} and threads() == before


@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GNU OpenMP")
def test_openmp_has_one_thread_in_each_thread_of_a_search():
    # A BLAS that is built on OpenMP, as conda's may be, asks it anew in every thread.
    script = """
import ctypes, ctypes.util
openmp = ctypes.CDLL(ctypes.util.find_library("gomp"))
from psdlab.search.running.workers import open_workers
with open_workers(2, None, most=1) as workers:
    workers.submit(0, lambda halt: openmp.omp_get_max_threads())
    ((_, in_a_try),) = workers.drain()
    in_a_spare = workers._spare.submit(openmp.omp_get_max_threads).result()
    print(in_a_try, in_a_spare, openmp.omp_get_max_threads())
print(openmp.omp_get_max_threads())
"""
    environment = os.environ | {"OMP_NUM_THREADS": "3"}
    output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert output.split() == ["1", "1", "1", "3"]


def test_work_goes_to_the_choice_that_does_best_and_none_starves():
    budget, errors, work = WorkShares([Kind(Task(0, c), 1) for c in range(3)]), [], []
    for _ in range(400):
        assert budget.choose(errors, work)
        choice = budget.tasks[-1].choice
        errors.append([1e-1, 1e-5, 1e-3][choice])
        work.append([1, 4, 1][choice])
    spent = np.bincount([task.choice for task in budget.tasks], work)
    assert spent[1] > 1.5 * spent[2] > 2 * spent[0] > 100


def test_a_sweep_is_each_case_in_order():
    results = sweep(CASES, n_jobs=2, seed=3, time_limit=None)
    assert [f.error < 1e-12 for f in results] == [True, False, True]
    assert_same(results[1], factorize(polygon(5), 3, starts=2, seed=3, time_limit=None))


def test_a_stopped_sweep_answers_every_case():
    stop = threading.Event()
    stop.set()
    results = sweep([(polygon(7), 4)] * 3, n_jobs=1, time_limit=None, stop=stop)
    assert [f.stop_reason for f in results] == ["stopped by the user"] * 3


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    factorize(polygon(5), 4)  # so that the workers find the kernels compiled
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_same_result(client):
    assert_same(factorize(**SOLVED, client=client), factorize(**SOLVED, n_jobs=1))
    remote, local = (sweep(CASES, time_limit=None, client=where) for where in (client, None))
    for pair in zip(remote, local, strict=True):
        assert_same(*pair)


def test_a_long_run_on_a_cluster_is_stopped_and_kept(client):
    stop = threading.Event()
    threading.Timer(2, stop.set).start()
    f = factorize(polygon(13), 5, "cd-gs", starts=1, time_limit=None, client=client, stop=stop)
    assert f.stop_reason == "stopped by the user"
    assert not any(client.processing().values())


def test_a_worker_lost_midway_changes_nothing(client):
    victim = next(iter(client.cluster.workers.values()))
    address, killed_at = victim.worker_address, []
    search = UNSOLVED | {"starts": 80}

    def kill(progress):
        if progress.tries and not killed_at:
            killed_at.append(progress.tries)
            os.kill(victim.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    f = factorize(**search, client=client, progress=kill)
    assert killed_at[0] < 80 and address not in client.nthreads()
    assert_same(f, factorize(**search, n_jobs=1))


def test_workers_that_arrive_late_are_handed_tries(client, monkeypatch):
    """The search hears of no worker at first, as on a queued cluster, and then of forty threads."""
    stop, waiting, submit = threading.Event(), [], workers.Cluster.submit

    def count(self, *job):
        submit(self, *job)
        waiting.append(len(self.pending))
        if len(self.pending) > 40:
            stop.set()

    monkeypatch.setattr("psdlab.support.cores._RECOUNT_SECONDS", 0)
    monkeypatch.setattr(workers.Cluster, "submit", count)
    monkeypatch.setattr(client, "nthreads", lambda: {"late": 40} if len(waiting) > 4 else {})
    factorize(
        polygon(7), 4, "cd-gs", starts=99, max_iter=9, time_limit=None, client=client, stop=stop
    )
    assert max(waiting[:5]) <= 3 and max(waiting) > 40
