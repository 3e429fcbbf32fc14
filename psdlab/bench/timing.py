"""Ways to take a time."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits


def cpu_seconds(runs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The median time of each call on one core. They take turns, so they share any slow spell."""
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    with threadpool_limits(1):
        for _ in range(rounds + 1):
            for name, call in runs.items():
                began = time.thread_time()
                call()
                seconds[name].append(max(time.thread_time() - began, 1e-9))
    return {name: float(np.median(taken[1:])) for name, taken in seconds.items()}  # [0] compiles


def in_new_process(*arguments: str, **environment: str) -> tuple[float, str]:
    """The seconds that `python arguments` takes from start to exit, and what it prints."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"a benchmark's process failed:\n{done.stderr}")
    return time.perf_counter() - began, done.stdout


def call_in_new_process(function: Callable[..., Any], *arguments: int, **environment: str) -> Any:
    """The JSON-able result of a module's function, called by a fresh interpreter."""
    program = (
        f"import json; from {function.__module__} import {function.__name__} as function; "
        f"print(json.dumps(function(*{arguments!r})))"
    )
    return json.loads(in_new_process("-c", program, **environment)[1])
