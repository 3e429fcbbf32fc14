"""The order in which bounds are looked for: in rounds of growing length, and cheapest first.

A job is a generator that does one round's work between two pauses, and ends when more time would
not help it. To add a way of finding bounds, add its job to `_jobs`.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

from psdlab.proofs import Certificate
from psdlab.ranks import direct_steps
from psdlab.ranks.best_bounds import BestBounds
from psdlab.ranks.covariant import covariant_bounds
from psdlab.ranks.exhaustion.raising import short_exhaustions
from psdlab.ranks.from_parts import join_parts
from psdlab.ranks.submatrices import restrict
from psdlab.ranks.symmetric_bounds import symmetric_bounds
from psdlab.ranks.upper.fits import search_upward

Job = Iterator[None]

# For the PSD rank the moment SDP is slow, and seldom gives what no other rule does.
_MOMENT_ROUNDS = {"cpsd": 0, "psd": 2}
_SYMMETRIC_CELLS = 2**20
_DIRECT_STEPS = (
    direct_steps.quick_bounds,
    direct_steps.construct,
    direct_steps.lucky_root,
    direct_steps.deep_bounds,
    direct_steps.settle_signs,
)


def narrow(
    ledger: BestBounds, seed: int, smallest: int = 1, known: Sequence[Certificate] = ()
) -> None:
    """Bring the bounds together, searching at no size below `smallest`."""
    for _ in rounds(ledger, seed, smallest, known):
        pass


def look_briefly(ledger: BestBounds, seed: int) -> None:
    """Only the quick lower bounds, and two rounds of search."""
    direct_steps.quick_bounds(ledger)
    for _ in itertools.islice(search_upward(ledger, seed, 1), 2):
        ledger.round += 1


def rounds(
    ledger: BestBounds, seed: int, smallest: int = 1, known: Sequence[Certificate] = ()
) -> Job:
    """All jobs as one."""
    jobs = _jobs(ledger, seed, smallest, known) if ledger.view.values.size else []
    while jobs := [job for job in jobs if ledger.is_open and _goes_on(job)]:
        ledger.round += 1
        if ledger.is_open:
            yield
    direct_steps.certify_count(ledger)


def _jobs(ledger: BestBounds, seed: int, smallest: int, known: Sequence[Certificate]) -> list[Job]:
    return [
        *(_until_finished(ledger, restrict, certificate) for certificate in known),
        *(_until_finished(ledger, step) for step in _DIRECT_STEPS),
        join_parts(ledger, lambda part: rounds(part, seed, known=known)),
        _until_finished(ledger, covariant_bounds, seed),
        _moment_job(ledger),
        symmetric_bounds(ledger, seed, smallest) if ledger.cells <= _SYMMETRIC_CELLS else iter(()),
        search_upward(ledger, seed, smallest),
        short_exhaustions(ledger),
    ]


def _goes_on(job: Job) -> bool:
    return any(True for _ in job)


def _moment_job(ledger: BestBounds) -> Job:
    if (first := _MOMENT_ROUNDS.get(ledger.answer.quantity)) is not None and not ledger.is_part:
        while ledger.round < first:
            yield
        yield from _until_finished(ledger, direct_steps.moment_bound)


def _until_finished(ledger: BestBounds, step: Callable[..., None], *args: object) -> Job:
    """Repeat a step in each round, until its share of the time is enough."""
    while True:
        ledger.ran_out = False
        step(ledger, *args)
        if not ledger.ran_out:
            return
        yield
