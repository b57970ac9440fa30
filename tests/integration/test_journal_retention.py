import pytest

from oxyplan.ports import HistoryRow
from oxyplan_adapters.sqlite.retention_clock import RetentionClock
from tests.support.journals import DAY, HOUR, LEVEL, START, clock_at, good, mean, open_journal


def run_hours(journal, clock, hours, *, sent, every=5):
    """Yields the status after each hour."""
    for _ in range(hours):
        begin = int(clock.now() - START)
        journal.add([good(t, 10 + t % 7 / 3) for t in range(begin, begin + 3600, every)])
        clock.advance(HOUR)
        journal.flush()
        while sent and (batch := journal.outbox.next_batch(5000)):
            journal.outbox.delivered(batch, [])
        yield journal.status()


def test_old_samples_go_but_a_constant_tag_and_the_history_stay(tmp_path):
    clock = clock_at(0)
    with open_journal(tmp_path, clock, days=1) as journal:
        journal.add([good(0, 500, LEVEL)])
        journal.save_history([HistoryRow("BF1", START, 900, 12.0)])
        list(run_hours(journal, clock, 48, sent=True, every=60))
        assert mean(journal, 0, DAY - HOUR) == (None, 0)
        assert mean(journal, DAY, 2 * DAY).coverage == 1
        clock.advance(3650 * DAY)
        journal.flush()
        assert journal.mean(LEVEL, clock.now() - 900, clock.now()) == (500, 1)
        assert journal.history("BF1", 0, clock.now()).values.tolist() == [12]


def test_unsent_samples_are_kept_beyond_their_days(tmp_path):
    clock = clock_at(0)
    with open_journal(tmp_path, clock, days=1) as journal:
        *_, status = run_hours(journal, clock, 72, sent=False, every=60)
        assert (status.backlog, status.dropped) == (72 * 60, 0)
        assert len(journal.outbox.next_batch(10_000).samples) == 72 * 60


@pytest.mark.parametrize("exporting", [True, False])
def test_a_busy_healthy_journal_stays_well_under_its_cap(tmp_path, exporting):
    clock = clock_at(0)
    with open_journal(tmp_path, clock, megabytes=1, exporting=exporting) as journal:
        statuses = list(run_hours(journal, clock, 150, sent=True))
        assert 0.45 < max(status.share_of_cap for status in statuses) < 0.6
        assert statuses[-1].dropped == 0
        assert mean(journal, 138 * HOUR, 150 * HOUR).coverage == 1
    assert (tmp_path / "journal.db").stat().st_size < 0.6e6


def test_a_long_outage_warns_early_then_costs_the_oldest_and_never_passes_the_cap(tmp_path):
    clock = clock_at(0)
    with open_journal(tmp_path, clock, megabytes=1) as journal:
        statuses = list(run_hours(journal, clock, 150, sent=False))
        warned = next(hour for hour, s in enumerate(statuses) if s.share_of_cap >= 0.7)
        lost = next(hour for hour, s in enumerate(statuses) if s.dropped)
        assert lost > 2 * warned
        assert all(s.backlog + s.dropped == s.samples_stored for s in statuses)
        times = [sample[1] / 1e6 - START for sample in journal.outbox.next_batch(10**6).samples]
        assert times == list(range(5 * statuses[-1].dropped, 150 * 3600, 5))
        assert mean(journal, 148 * HOUR, 150 * HOUR).coverage == 1
        *_, recovered = run_hours(journal, clock, 2, sent=True)
        assert recovered.share_of_cap < 0.6
    assert (tmp_path / "journal.db").stat().st_size <= 1e6


def test_a_cap_too_small_for_even_two_hours_holds_and_shows(tmp_path):
    clock = clock_at(0)
    with open_journal(tmp_path, clock, megabytes=0.15, exporting=False) as journal:
        *_, status = run_hours(journal, clock, 4, sent=True, every=1)
        assert 0.7 < status.share_of_cap <= 0.95
        assert mean(journal, 4 * HOUR - 900, 4 * HOUR).coverage == 1


def test_a_backlog_outlasts_a_spell_with_no_influxdb_configured_but_not_for_ever(tmp_path):
    clock = clock_at(0)
    with open_journal(tmp_path, clock) as journal:
        list(run_hours(journal, clock, 1, sent=False))
    with open_journal(tmp_path, clock, days=1, exporting=False) as journal:
        journal.flush()
        assert journal.status().dropped == 0
        clock.advance(2 * DAY)
        journal.flush()
        assert journal.status().dropped == 720


@pytest.mark.parametrize("restarts", [0, 2])
def test_a_clock_that_is_set_ahead_erases_nothing(tmp_path, restarts):
    clock = clock_at(0)
    with open_journal(tmp_path, clock) as journal:
        list(run_hours(journal, clock, 2, sent=True, every=60))
        clock.step(20 * DAY)
        clock.advance(14)
        journal.flush()
    for _ in range(restarts):
        with open_journal(tmp_path, clock) as journal:
            list(run_hours(journal, clock, 1, sent=True, every=60))
    clock.step(-20 * DAY)
    with open_journal(tmp_path, clock) as journal:
        assert mean(journal, 0, 2 * HOUR).coverage == 1


def test_retention_makes_up_for_a_stop_at_twice_the_pace():
    clock = clock_at(2 * DAY)
    retention = RetentionClock(clock, START)
    times = []
    for _ in range(4):
        times.append((retention.now() - START) / DAY)
        clock.advance(DAY)
    assert times == [0, 2, 4, 5]


def test_retention_follows_a_clock_back_at_once_and_loses_no_ground_by_it():
    clock = clock_at(0)
    retention = RetentionClock(clock, None)
    clock.step(-START)
    assert retention.now() == 0
    clock.step(START)
    assert retention.now() == START


def test_a_first_start_in_1970_holds_retention_up_for_a_week_and_no_longer():
    clock = clock_at(HOUR - START)
    retention = RetentionClock(clock, None)
    clock.advance(30 * DAY)
    clock.step(START)
    retention.now()
    clock.advance(6 * DAY)
    assert retention.now() < START
    clock.advance(DAY)
    assert retention.now() == clock.now()
