"""Calls in a child process, the only way to end a library call that hangs.

`multiprocessing` would re-run a user's script that has no `__main__` guard, or fork a process
that has threads. Pickle travels only over the private pipes to psdlab's own child.
"""

import atexit
import contextlib
import faulthandler
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, TypeVar

from psdlab.support.deadline import Deadline

Result = TypeVar("Result")

_POLL_SECONDS = 0.02
_ORPHAN_GRACE_SECONDS = 10
_LATE_SECONDS = 4  # that a call may overrun in the background before its process is given up
_WAIT_SECONDS = 1  # for a late child, which is less than a new one takes to load its libraries


class Interrupted(Exception):
    """An isolated call did not finish: out of time, stopped, or its process died."""


def run_isolated(
    function: Callable[..., Result],
    *args: Any,
    deadline: Deadline,
    on_report: Callable[[Any], object] | None = None,
) -> Result:
    """Return `function(*args, report)` from a child, or raise `Interrupted` at the deadline.

    The child's `report(x)` calls `on_report(x)` here, and its exceptions are raised here. A child
    that is only a little late is kept for the next call. One that hangs, or is stopped, is killed.
    """
    child = _take_child(deadline)
    try:
        tag, value = child.call(function, args, deadline, on_report)
    except BaseException as error:
        if isinstance(error, Interrupted) and not deadline.stopped:
            _late.add(child)
            _in_background(_keep_if_it_ends, child)
        else:
            child.kill()
        raise
    _idle.put(child)  # Its imports and compiled kernels serve the next call.
    if tag == "raised":
        raise value
    return value


class _Child:
    def __init__(self) -> None:
        self.parent_pid = os.getpid()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(_import_path())},
            **_shield_from_ctrl_c(),
        )
        self.requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self.replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        _in_background(_send_all, self.requests, self.process.stdin)
        _in_background(_receive_all, self.process.stdout, self.replies)

    def call(
        self,
        function: Callable[..., Any],
        args: tuple[Any, ...],
        deadline: Deadline,
        on_report: Callable[[Any], object] | None,
    ) -> tuple[str, Any]:
        # The child may be older than the caller's latest change to the import path.
        call = pickle.dumps((function, args))
        self.requests.put(pickle.dumps((_import_path(), deadline.remaining, call)))
        while not deadline.expired:
            try:
                reply = self.replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if reply is None:
                raise Interrupted(f"the worker process died (exit status {self.process.wait()})")
            tag, payload = pickle.loads(reply)
            value = pickle.loads(payload)
            if tag != "report":
                return tag, value
            if on_report:
                on_report(value)
        raise Interrupted("stopped" if deadline.stopped else "the time limit was reached")

    def finishes_within(self, seconds: float) -> bool:
        """Discard the replies to an abandoned call, and say whether its last one came in time."""
        deadline = Deadline(seconds)
        with contextlib.suppress(queue.Empty):
            while self.process.poll() is None and not deadline.expired:
                reply = self.replies.get(timeout=deadline.remaining)
                if reply is not None and pickle.loads(reply)[0] != "report":
                    return True
        return False

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        self.requests.put(None)


def _shield_from_ctrl_c() -> dict[str, Any]:
    """Options for `Popen`, as Ctrl-C is the parent's to handle. Windows has no sessions."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


_idle: queue.LifoQueue[_Child] = queue.LifoQueue()
_late: set[_Child] = set()


def _keep_if_it_ends(child: _Child) -> None:
    if child.finishes_within(_LATE_SECONDS):
        _idle.put(child)
    else:
        child.kill()
    _late.discard(child)


def _take_child(deadline: Deadline) -> _Child:
    waiting = deadline.within(_WAIT_SECONDS)
    while _late and _idle.empty() and not waiting.expired:
        time.sleep(_POLL_SECONDS)
    with contextlib.suppress(queue.Empty):
        while True:
            child = _idle.get_nowait()
            if child.parent_pid == os.getpid() and child.process.poll() is None:
                return child
    return _Child()


@atexit.register
def _end_children() -> None:
    for child in [*_late, *_idle.queue]:
        if child.parent_pid == os.getpid():
            child.kill()


def _import_path() -> list[str]:
    return [str(Path(entry).absolute()) for entry in sys.path]


def _in_background(function: Callable[..., None], *args: Any) -> None:
    threading.Thread(target=function, args=args, daemon=True).start()


def _send(stream: IO[bytes], message: bytes) -> None:
    stream.write(len(message).to_bytes(8) + message)
    stream.flush()


def _send_all(messages: queue.SimpleQueue[bytes | None], stream: IO[bytes]) -> None:
    with contextlib.suppress(OSError), stream:
        while (message := messages.get()) is not None:
            _send(stream, message)


def _receive_all(stream: IO[bytes], messages: queue.SimpleQueue[bytes | None]) -> None:
    with stream:
        while size := int.from_bytes(stream.read(8)):
            message = stream.read(size)
            if len(message) == size:
                messages.put(message)
    messages.put(None)


def _serve() -> None:
    """The child's main loop."""
    pipe = os.fdopen(os.dup(1), "wb")
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 1)  # A library's print must not corrupt the pipe.
    # On Windows, loading NumPy or SciPy hangs while a thread is reading standard input.
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sending = threading.Lock()
    requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def reply(tag: str, value: Any) -> None:
        message = pickle.dumps((tag, pickle.dumps(value)))  # A late value need not be unpickled.
        with sending:
            _send(pipe, message)

    def listen_until_orphaned() -> None:
        _receive_all(orders, requests)
        os._exit(0)

    _in_background(listen_until_orphaned)
    while (request := requests.get()) is not None:
        try:
            sys.path[:], seconds, call = pickle.loads(request)
            function, args = pickle.loads(call)
            if math.isfinite(seconds):
                # Ends an orphan even while a library call holds the interpreter's lock.
                limit = min(seconds, 1e6) + _ORPHAN_GRACE_SECONDS
                faulthandler.dump_traceback_later(limit, exit=True, file=silence)
            reply("returned", function(*args, lambda value: reply("report", value)))
        except Exception as error:
            error.add_note(f"In the worker process:\n{traceback.format_exc()}")
            reply("raised", error)
        faulthandler.cancel_dump_traceback_later()
