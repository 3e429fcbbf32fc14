import threading
from collections import Counter

import pytest
import threadpoolctl

from psdlab import engine
from psdlab.algebraic import Undecided
from psdlab.engine import FIRST, Effort, Strategy
from psdlab.support.work import SECOND, charge


def always(task):
    return True


def worker(name, count=10**9, **options):
    def run(log, rng):
        for _ in range(count):
            log.append((name, rng.integers(10**9)))
            yield SECOND

    return Strategy(name, options.pop("accepts", always), run, **options)


def log_of(table, seconds=40, seed=0):
    log = []
    engine.run(table, log, seed, Effort.of(seconds * SECOND, None))
    return log


def names(log):
    return "".join(name for name, _ in log)


def test_work_is_shared_by_weight():
    assert Counter(names(log_of([worker("a", weight=3), worker("b")]))) == {"a": 30, "b": 10}


def test_a_delay_holds_only_while_others_work():
    late = worker("a", 2, delay=3.5 * SECOND)
    assert names(log_of([late, worker("b", 5)])) == "bbbbaba"
    assert names(log_of([late, worker("b", 1)])) == "baa"


def test_a_first_strategy_steps_in_when_it_accepts():
    urgent = worker("a", 2, weight=FIRST, accepts=lambda log: len(log) >= 2)
    assert names(log_of([worker("b", 4), urgent])) == "bbaabb"


def test_a_strategy_draws_the_same_numbers_in_any_table():
    alone = log_of([worker("a", 3)])
    assert [step for step in log_of([worker("b"), worker("a", 3)]) if step[0] == "a"] == alone
    assert log_of([worker("a", 3)], seed=1) != alone
    assert [x for _, x in log_of([worker("b", 3)])] != [x for _, x in alone]


def test_more_effort_repeats_what_less_did():
    table = [worker("a", weight=2), worker("b")]
    assert log_of(table, 40)[:10] == log_of(table, 10)


def test_the_ending_is_named():
    stop = threading.Event()
    stop.set()
    efforts = {
        "done": Effort.of(9 * SECOND, None),
        "effort": Effort.of(9 * SECOND, 0.25),
        "clock": Effort.of(SECOND, None, 0),
        "stop": Effort.of(SECOND, None, stop=stop),
    }
    for ending, effort in efforts.items():
        assert engine.run([worker("a", 5)], [], 0, effort) == ending


def test_a_time_limit_alone_lifts_the_limit_on_work():
    assert engine.run([worker("a", 5)], [], 0, Effort.of(SECOND, None, 600)) == "done"
    assert engine.run([worker("a", 5)], [], 0, Effort.of(SECOND, 1, 600)) == "effort"


def test_a_schedule_inside_a_strategy_is_counted_once():
    effort, log = Effort.of(10 * SECOND, None), []
    outer = Strategy("outer", always, lambda log, rng: engine.steps([worker("a")], log, 0, effort))
    engine.run([outer], log, 0, effort)
    assert len(log) == 10


def test_a_strategy_s_own_limit_grows_with_the_effort():
    for multiple in (1, 3):
        log = []
        engine.run([worker("a", most_work=2 * SECOND)], log, 0, Effort.of(99 * SECOND, multiple))
        assert len(log) == 2 * multiple


def test_numbers_that_grow_too_large_end_one_strategy_only():
    def overflow(log, rng):
        raise Undecided("the numbers grow past the size limit")

    assert names(log_of([Strategy("a", always, overflow), worker("b", 2)])) == "bb"


def test_a_computation_starts_again_until_its_allowance_suffices():
    reached = []

    def count_to_five():
        reached.append(0)
        for _ in range(5):
            charge(10)
            reached[-1] += 1

    assert len(list(engine.in_growing_tries(count_to_five, 15))) == 2
    assert reached == [1, 2, 5]


@pytest.mark.parametrize("effort", [0, -1, float("inf"), float("nan"), "2", True])
def test_a_bad_effort_is_named(effort):
    with pytest.raises(ValueError, match="effort must be"):
        Effort.of(SECOND, effort)


def test_strategies_get_one_blas_thread_so_that_cores_do_not_change_their_floats():
    threads = []

    def look(task, rng):
        threads.extend(library["num_threads"] for library in threadpoolctl.threadpool_info())
        yield None

    engine.run([Strategy("look", always, look)], None, 0, Effort.of(SECOND, None))
    assert set(threads) == {1}
