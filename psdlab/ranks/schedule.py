"""The order in which bounds are looked for: in rounds of growing length, and cheapest first.

A job is a generator that does one round's work between two pauses, and ends when more time would
not help it. To add a way of finding bounds, add its job to `_jobs`.
"""

from collections.abc import Callable, Iterator

from psdlab.ranks import direct_steps
from psdlab.ranks.best_bounds import BestBounds
from psdlab.ranks.upper import search_upward

Job = Iterator[None]

_DIRECT_STEPS = (
    direct_steps.quick_bounds,
    direct_steps.construct,
    direct_steps.lucky_root,
    direct_steps.deep_bounds,
    direct_steps.settle_signs,
)


def narrow(ledger: BestBounds, seed: int, smallest: int = 1) -> None:
    """Bring the bounds together, searching at no size below `smallest`."""
    for _ in rounds(ledger, seed, smallest):
        pass


def rounds(ledger: BestBounds, seed: int, smallest: int = 1) -> Job:
    """All jobs as one."""
    jobs = _jobs(ledger, seed, smallest) if ledger.view.values.size else []
    while jobs := [job for job in jobs if ledger.is_open and _goes_on(job)]:
        ledger.round += 1
        if ledger.is_open:
            yield
    direct_steps.certify_count(ledger)


def _jobs(ledger: BestBounds, seed: int, smallest: int) -> list[Job]:
    return [
        *(_until_finished(step, ledger) for step in _DIRECT_STEPS),
        search_upward(ledger, seed, smallest),
    ]


def _goes_on(job: Job) -> bool:
    return any(True for _ in job)


def _until_finished(step: Callable[[BestBounds], None], ledger: BestBounds) -> Job:
    """Repeat a step in each round, until its share of the time is enough."""
    while True:
        ledger.ran_out = False
        step(ledger)
        if not ledger.ran_out:
            return
        yield
