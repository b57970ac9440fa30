"""The backtest's journal, which must not grow with the days."""

from oxyplan.plant.signals import Quality, Sample
from oxyplan_adapters.backtest.journal import MemoryJournal
from oxyplan_adapters.clocks import SteppedClock

DAY = 86_400


def test_old_samples_are_forgotten_but_not_the_last_two_weeks_or_a_value_that_still_holds():
    journal = MemoryJournal(SteppedClock(100 * DAY))
    for day in range(100):
        journal.add([Sample("busy", day * DAY, day, Quality.GOOD)])
    journal.add([Sample("quiet", 0, 1, Quality.GOOD), Sample("quiet", 99 * DAY, 2, Quality.GOOD)])
    assert journal.trend("busy", 86 * DAY, 100 * DAY, DAY) == list(range(86, 100))
    assert journal.trend("quiet", 86 * DAY, 100 * DAY, DAY) == [1] * 13 + [2]
    assert journal.mean("busy", 0, 60 * DAY).coverage == 0
