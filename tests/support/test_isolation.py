import importlib
import threading

import pytest

from psdlab.support import isolation
from psdlab.support.deadline import Deadline
from psdlab.support.isolation import Interrupted, run_isolated

CALLS = """
import os
import sys
import time

def count(n, report):
    print("noise on standard output")
    for i in range(n):
        report(i)
    return os.getpid()

def hang(report):
    report("hanging")
    return 9 ** 9 ** 9  # One C call that holds the interpreter's lock.

def dawdle(flag, report):
    report(os.getpid())
    while not os.path.exists(flag):
        time.sleep(0.01)
    report("late")
    return "late"

def read_input(report):
    return sys.stdin.read()

def fail(report):
    raise ValueError("the cause")

def crash(report):
    os._exit(3)
"""


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls")
    (folder / "isolated_calls.py").write_text(CALLS)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module("isolated_calls")


def test_reports_stream_and_the_child_is_reused(calls):
    seen = []
    first = run_isolated(calls.count, 3, deadline=Deadline(), on_report=seen.append)
    assert seen == [0, 1, 2]
    assert run_isolated(calls.count, 0, deadline=Deadline()) == first


def test_a_hanging_call_ends_at_its_deadline(calls):
    with pytest.raises(Interrupted, match="time limit"):
        run_isolated(calls.hang, deadline=Deadline(0.5))


def test_a_late_child_is_kept_and_its_late_replies_are_dropped(calls, tmp_path, monkeypatch):
    monkeypatch.setattr(isolation, "_WAIT_SECONDS", 60)
    monkeypatch.setattr(isolation, "_LATE_SECONDS", 60)
    monkeypatch.setattr(isolation, "_idle", type(isolation._idle)())
    deadline, flag, seen = Deadline(), tmp_path / "flag", []

    def expire(pid):
        seen.append(pid)
        deadline.seconds = 0

    with pytest.raises(Interrupted, match="time limit"):
        run_isolated(calls.dawdle, flag, deadline=deadline, on_report=expire)
    flag.touch()
    pid = run_isolated(calls.count, 1, deadline=Deadline(), on_report=seen.append)
    isolation._idle.get().kill()
    assert seen == [pid, 0]


def test_no_thread_of_the_child_reads_standard_input(calls):
    assert run_isolated(calls.read_input, deadline=Deadline(60)) == ""


def test_stop_ends_a_hanging_call(calls):
    stop = threading.Event()
    with pytest.raises(Interrupted, match="stopped"):
        run_isolated(calls.hang, deadline=Deadline(None, stop), on_report=lambda _: stop.set())


def test_errors_and_crashes_reach_the_caller(calls):
    with pytest.raises(ValueError, match="the cause"):
        run_isolated(calls.fail, deadline=Deadline())
    with pytest.raises(Interrupted, match="exit status 3"):
        run_isolated(calls.crash, deadline=Deadline())


@pytest.mark.parametrize("seconds", [-1, float("nan"), "10"])
def test_an_impossible_time_limit_is_refused(seconds):
    with pytest.raises(ValueError, match="time_limit"):
        Deadline(seconds)


def test_on_windows_the_child_gets_a_process_group_that_ignores_ctrl_c(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr("sys.platform", "win32")
        windows.setattr("subprocess.CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        options = isolation._shield_from_ctrl_c()
    assert options == {"creationflags": 0x200}
