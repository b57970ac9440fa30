import math
import random

import pytest

from oxyplan.plant.signals import Quality, Sample
from oxyplan.ports import Point
from tests.support.journals import FLOW, LEVEL, START, clock_at, gap, good, mean, open_journal
from tests.support.needs import eventually


@pytest.fixture
def journal(tmp_path):
    with open_journal(tmp_path, clock_at(1000)) as journal:
        yield journal


def test_a_sample_counts_at_once_and_is_stored_unasked(journal):
    journal.add([good(0, 10), good(50, 30), good(0, 7, LEVEL)])
    assert mean(journal, 0, 100) == (20, 1)
    eventually(lambda: journal.status().samples_stored == 3)
    assert mean(journal, 0, 100) == (20, 1)


def test_bad_and_implausible_values_are_gaps(journal):
    bad = Sample(FLOW, START + 20, 500.0, Quality.BAD)
    journal.add([good(0, 10), bad, good(40, -5), good(60, math.nan), good(80, 30)])
    assert mean(journal, 0, 100) == (20, 0.4)
    journal.flush()
    assert mean(journal, 0, 100) == (20, 0.4)


@pytest.mark.parametrize("order", [1, -1])
def test_a_real_sample_beats_a_gap_and_a_repeat_is_one_sample(journal, order):
    for sample in [good(0, 10), gap(0), good(0, 10), gap(0)][::order]:
        journal.add([sample])
        journal.flush()
    assert mean(journal, 0, 100) == (10, 1)
    assert journal.status().samples_stored == 1


def test_a_backfill_closes_a_gap_in_a_trend_that_was_already_shown(journal):
    journal.add([good(0, 1), gap(10), good(30, 4)])
    journal.flush()
    assert journal.trend(FLOW, START, START + 40, 10) == [1, None, None, 4]
    journal.add([good(10, 2), good(20, 3)])
    journal.flush()
    assert journal.trend(FLOW, START, START + 40, 10) == [1, 2, 3, 4]


def test_any_mix_of_late_and_repeated_samples_reads_like_a_plain_table(journal):
    draw, table = random.Random(1), {}
    for _ in range(600):
        second, value = draw.randrange(200), draw.choice([None, *range(5)])
        journal.add([gap(second) if value is None else good(second, value)])
        table[second] = table.get(second) if value is None else value
        if draw.random() < 0.4:
            journal.flush()
        start, end = draw.randrange(60), draw.randrange(61, 220)
        expected = [
            table.get(max((t for t in table if t <= second), default=None))
            for second in range(start, end)
        ]
        assert journal.trend(FLOW, START + start, START + end, 1) == expected
    journal.flush()
    assert journal.status().samples_stored == sum(value is not None for value in table.values())


def test_the_time_while_stopped_is_a_gap_and_not_a_held_value(tmp_path):
    clock = clock_at(0)
    with open_journal(tmp_path, clock) as journal:
        journal.add([good(0, 10)])
        clock.advance(30)
    clock.advance(50)
    with open_journal(tmp_path, clock) as journal:
        journal.add([good(80, 10)])
        clock.advance(20)
        assert mean(journal, 0, 100) == (10, 0.5)
        assert mean(journal, 30, 80) == (None, 0)


def test_a_sample_from_a_clock_that_runs_ahead_does_not_hold_through_a_stop(tmp_path):
    with open_journal(tmp_path, clock_at(10)) as journal:
        journal.add([good(0, 10), good(15, 20)])
    with open_journal(tmp_path, clock_at(100)) as journal:
        assert mean(journal, 16, 100) == (None, 0)


@pytest.mark.parametrize("stopped_seconds", [0, 50])
def test_a_constant_tag_dated_before_the_restart_ends_its_gap(tmp_path, stopped_seconds):
    clock = clock_at(0)
    for _ in range(3):
        with open_journal(tmp_path, clock) as journal:
            journal.add([good(0, 10)])
        clock.advance(stopped_seconds)
    with open_journal(tmp_path, clock) as journal:
        journal.add([good(0, 10)])
        clock.advance(100)
        assert journal.mean(FLOW, clock.now() - 100, clock.now()) == pytest.approx((10, 1))


def test_what_cannot_be_stored_is_counted_and_holds_up_nothing(journal):
    journal.add([good(math.nan, 1), good(1e18, 1), good(-2 * START, 1), good(0, 10)])
    journal.record([Point("health", math.nan, {}, {"ready": 1})])
    journal.record([Point("health", START, {}, {"ready": [1]})])
    assert mean(journal, 0, 100) == (10, 1)
    journal.flush()
    status = journal.status()
    assert (status.samples_stored, status.dropped, status.storage_error) == (1, 5, None)


def test_the_backlog_survives_a_restart(tmp_path):
    with open_journal(tmp_path, clock_at(10)) as journal:
        journal.add([good(0, 1), gap(5)])
        journal.record([Point("health", START, {}, {"ready": 1})])
    with open_journal(tmp_path, clock_at(20)) as journal:
        assert journal.status().backlog == 3


def test_with_no_influxdb_sqlite_alone_serves(tmp_path):
    with open_journal(tmp_path, clock_at(100), exporting=False) as journal:
        journal.add([good(0, 10)])
        journal.record([Point("health", START, {}, {"ready": 1})])
        journal.flush()
        assert mean(journal, 0, 100) == (10, 1)
        assert journal.status().backlog == 0
        assert journal.outbox.next_batch(10) is None
