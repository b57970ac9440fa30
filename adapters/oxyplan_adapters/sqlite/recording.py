"""What the service has recorded, read back for a backtest. The service may keep running."""

from collections.abc import Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant import totals
from oxyplan.plant.series import Series
from oxyplan.plant.signals import Role, Signal, key_of
from oxyplan.plant.site import Site
from oxyplan.plant.totals import Floats
from oxyplan.shop.heat_log import PAST_SECONDS
from oxyplan_adapters.backtest.meter_columns import flow_meters, level_meters
from oxyplan_adapters.backtest.recording import MINUTE, Recording
from oxyplan_adapters.sqlite.database import connect, storage_errors
from oxyplan_adapters.sqlite.journal.reader import SampleReader
from oxyplan_adapters.sqlite.journal.schema import JOURNAL_FILE, MICROSECONDS, microseconds
from oxyplan_adapters.sqlite.state.store import SqliteStore

# A day at a time, so that weeks of fast samples need not fit in memory.
_CHUNK_SECONDS = 86_400
_EXTENT = """
    SELECT min((SELECT min(time) FROM samples WHERE signal = id)),
           max((SELECT max(time) FROM samples WHERE signal = id))
    FROM signals WHERE key LIKE '%.flow'
"""


def stored_recording(
    site: Site, directory: Path, start: float | None, end: float | None
) -> Recording:
    """The whole minutes that the journal holds between the two, each of which may be left open."""
    path = directory / JOURNAL_FILE
    first, last = _extent(path)
    start = -(-max(first, start or first) // MINUTE) * MINUTE
    end = min(last, end or last) // MINUTE * MINUTE
    if end <= start:
        zone = site.plant.zone
        held = " to ".join(
            f"{datetime.fromtimestamp(t, zone):%Y-%m-%d %H:%M}" for t in (first, last)
        )
        raise InputError(f"there is not one whole minute to export; the journal runs from {held}")
    return recording_between(site, directory, start, end)


def recording_between(
    site: Site, directory: Path, start: float, end: float, *, with_running: bool = False
) -> Recording:
    """Each last sample holds until the end. `with_running` adds whether each compressor ran."""
    with closing(SampleReader(directory / JOURNAL_FILE)) as reader:

        def means(name: str, role: Role) -> Floats:
            return _minute_means(reader, site.signals[key_of(name, role)], start, end)

        flows = {name: means(name, "flow") for name in site.consumers}
        metered = (meter.name for meter in flow_meters(site) if meter.tag)
        operated = {name: means(name, "flow") for name in metered}
        for key in (key_of(meter.name, "level") for meter in level_meters(site)):
            operated[key] = _minute_starts(reader, site.signals[key], start, end)
        for unit in (each for each in site.compressors if with_running and each.running):
            operated[key_of(unit.name, "running")] = means(unit.name, "running")
        for furnace in (each for each in site.furnaces if each.setpoint):
            rates = means(furnace.name, "setpoint")
            operated[furnace.name] = np.where(rates > furnace.min_rate / 2, rates, np.nan)
            flows[furnace.name] /= operated[furnace.name]
    with closing(SqliteStore(directory)) as store:
        log = store.heat_log(0, end)
    # A task's row may have been issued long before the start, and still stand.
    heats = {row.heat for row in log if row.end >= start - PAST_SECONDS}
    return Recording(start, flows, [row for row in log if row.heat in heats] or None, operated)


def _extent(path: Path) -> tuple[float, float]:
    first = last = None
    if path.exists():
        with storage_errors(path), closing(connect(path, "ro")) as connection:
            first, last = connection.execute(_EXTENT).fetchone()
    if first is None or last is None:
        raise InputError(f"the service has recorded no flows in {path.parent} (storage.directory)")
    return first / MICROSECONDS, last / MICROSECONDS


def _minute_means(reader: SampleReader, signal: Signal, start: float, end: float) -> Floats:
    means: list[float | None] = []
    for series, begin, until in _days(reader, signal, start, end):
        means += totals.trend(series, begin, until, MINUTE, until)
    return np.array(means, float)


def _minute_starts(reader: SampleReader, signal: Signal, start: float, end: float) -> Floats:
    """The reading that stood as each minute began."""
    values = []
    for series, begin, until in _days(reader, signal, start, end):
        places = np.searchsorted(series.times, np.arange(begin, until, MINUTE), side="right")
        values.append(np.append(np.nan, series.values)[places])
    return np.concatenate(values)


def _days(
    reader: SampleReader, signal: Signal, start: float, end: float
) -> Iterator[tuple[Series, float, float]]:
    for begin in np.arange(start, end, _CHUNK_SECONDS).tolist():
        until = min(begin + _CHUNK_SECONDS, end)
        times, values, qualities = reader.rows(
            signal.key, microseconds(begin), microseconds(until)
        ).T
        yield totals.usable(signal, times / MICROSECONDS, values, qualities), begin, until
