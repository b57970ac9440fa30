"""From readings as they were logged to a series in order of time."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from oxyplan.errors import InputError
from oxyplan.plant.series import Series
from oxyplan_adapters.files.history.quality import QualityField, StatedCodes
from oxyplan_adapters.files.history.values import EMPTY, Batch, Readings
from oxyplan_adapters.files.parsing.production_days import days_to_add
from oxyplan_adapters.files.parsing.series_names import Label
from oxyplan_adapters.files.parsing.source import ProductionDay
from oxyplan_adapters.files.parsing.text import counted, quoted
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.timestamps import DAY_SECONDS, Stamps
from oxyplan_adapters.files.parsing.units import conversion
from oxyplan_adapters.files.parsing.zones import in_logged_order

Floats = NDArray[np.float64]
Refuse = Callable[[str], InputError]
# How often each thing was skipped or changed: a noun, and what is said of it.
Counts = Counter[tuple[str, str]]

# Historians mark a failure with a huge number, such as 6e30 or 3.4e38.
_SPIKE = 1e15
# More numbers than this with an unknown suffix are a format, and their loss would bend the rest.
_MOST_SUFFIXED = 0.05


@dataclass
class Part:
    """One series of one table, in the order of the file."""

    label: Label
    origin: str
    times: Floats
    values: Floats
    counts: Counts = field(default_factory=Counter)
    texts: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class JoinedSeries:
    label: Label
    series: Series
    # What was skipped or changed, each with its count.
    notes: list[str]
    # Share of the times that came with differing values.
    share_in_conflict: float


def to_part(
    readings: Readings,
    quality: QualityField | None,
    reader: TimeReader,
    stated: StatedCodes,
    production_day: ProductionDay | None,
    refuse: Refuse,
) -> Part:
    """Applies what the whole file has shown: the decimal mark, the dates' order, the codes."""
    batches, readings.batches = readings.batches, []
    counts: Counts = Counter()
    units = (scale.unit for batch in batches for scale in batch.scales)
    label = readings.label._replace(unit=readings.label.unit or next(filter(None, units), None))
    values = np.concatenate([_values(b, readings, label.unit, refuse) for b in batches])
    if readings.suffixed > max(1, _MOST_SUFFIXED * len(values)) and not np.isnan(values).all():
        raise refuse(
            f"{counted(readings.suffixed, 'cell')} have a unit or multiplier that is not known, "
            f"such as {quoted(readings.first_suffixed)}; export plain numbers"
        )
    stamps = np.concatenate([batch.stamps for batch in batches])
    bad = _of_bad_quality(batches, ~np.isnan(values), stated, refuse)
    if quality:
        bad_times = reader.wall_seconds(quality.bad_stamps(stated, refuse))
        bad |= np.isin(reader.wall_seconds(stamps), bad_times)
    counts["reading", "of bad quality, kept as gaps"] = int(bad.sum())
    values[bad] = np.nan
    if (spikes := np.abs(values) >= _SPIKE).any():
        counts["spike", f"such as {values[spikes][0]:g}, kept as gaps"] = int(spikes.sum())
        values[spikes] = np.nan
    empty = np.concatenate([batch.numbers["doubt"] == EMPTY for batch in batches])
    times = _times(stamps, reader, production_day, counts, refuse)
    kept = ~np.isnan(times) & ~_no_reading(empty, counts)
    return Part(label, readings.origin, times[kept], values[kept], counts, readings.texts)


def _values(batch: Batch, readings: Readings, unit: str | None, refuse: Refuse) -> Floats:
    values = readings.numbers.settle(batch.numbers)
    for scale, rows in batch.scales.items():
        if not np.isnan(values[rows]).all():
            values[rows] = _scaled(values[rows], scale.multiplier * _gain(scale.unit, unit, refuse))
    return values


def _gain(unit: str | None, to: str | None, refuse: Refuse) -> float:
    gain = conversion(unit, to) if unit and to else 1.0
    if gain is None:
        raise refuse(f"some readings are in {quoted(to or '')} and some in {quoted(unit or '')}")
    return gain


def _scaled(values: Floats, gain: float) -> Floats:
    """22.1 times 1000 is a hair over 22,100 in binary."""
    with np.errstate(over="ignore"):
        return values if gain == 1 else np.round(values * gain, 8)


def _of_bad_quality(
    batches: list[Batch], has_value: NDArray[np.bool_], stated: StatedCodes, refuse: Refuse
) -> NDArray[np.bool_]:
    bad = np.zeros(len(has_value), bool)
    sizes = [len(batch.numbers) for batch in batches]
    for column in {column: None for batch in batches for column in batch.qualities}:
        judged = np.repeat([column in batch.qualities for batch in batches], sizes)
        codes = np.concatenate([b.qualities[column] for b in batches if column in b.qualities])
        bad[judged & has_value] |= column.bad(codes[has_value[judged]], stated, refuse)
    return bad


def _times(
    stamps: Stamps,
    reader: TimeReader,
    production_day: ProductionDay | None,
    counts: Counts,
    refuse: Refuse,
) -> Floats:
    wall = reader.wall_seconds(stamps)
    counts["reading", "skipped for an impossible date"] = int(np.isnan(wall).sum())
    days = days_to_add(wall, production_day, refuse)
    counts["reading", "from midnight on, listed under the day before and moved"] = int(
        (days > 0).sum()
    )
    counts["reading", "before midnight, listed under the next day and moved"] = int(
        (days < 0).sum()
    )
    first, last = reader.instants(stamps, wall + float(DAY_SECONDS) * days)
    skipped = int(np.isnan(first).sum() - np.isnan(wall).sum())
    zone = reader.zones[stamps["zone"][np.argmax(np.isnan(first) & ~np.isnan(wall))]]
    counts["reading", f"skipped at times that {zone} leaves out; is the zone right?"] = skipped
    counts["reading", "in a repeated hour, placed in logged order"] = int((first < last).sum())
    return in_logged_order(first, last)


def _no_reading(empty: NDArray[np.bool_], counts: Counts) -> NDArray[np.bool_]:
    """The empty cells that are no gaps, since tags are logged at different moments."""
    before_empty = (~empty[:-1] & empty[1:]).sum()
    in_turn = before_empty > max(2, (~empty).sum() / 2)
    what = "between readings, passed over" if in_turn else "kept as gaps"
    counts["empty cell", what] = int(empty.sum())
    return empty if in_turn else np.zeros_like(empty)


def join_parts(label: Label, parts: Sequence[Part], refuse: Refuse) -> JoinedSeries:
    parts = sorted(parts, key=lambda part: part.times[:1].tolist())
    unit = next((part.label.unit for part in parts if part.label.unit), None)
    times = np.concatenate([part.times for part in parts])
    values = np.concatenate([_scaled(p.values, _gain(p.label.unit, unit, refuse)) for p in parts])
    texts: Counter[str] = sum((part.texts for part in parts), Counter())
    examples = ", ".join(quoted(text) for text, _ in texts.most_common(3) if text)
    counts: Counts = Counter(
        {("cell", f"with no number ({examples}), kept as gaps"): texts.total()}
    )
    for part in parts:
        counts.update(part.counts)
    unordered = bool((np.diff(times) < 0).any())
    if unordered:
        order = np.argsort(times, kind="stable")
        times, values = times[order], values[order]
    series, conflicts = _one_for_each_time(times, values, counts)
    notes = [f"{counted(count, noun)} {what}" for (noun, what), count in counts.items() if count]
    if unordered:
        notes.append("rows put in order of time")
    return JoinedSeries(
        label._replace(unit=unit), series, notes, conflicts / max(1, len(series.times))
    )


def _one_for_each_time(times: Floats, values: Floats, counts: Counts) -> tuple[Series, int]:
    """Readings that share a time become their mean. Also counts the times at which they differ."""
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf))
    if len(starts) == len(times):
        return Series(times, values), 0
    lowest = np.fmin.reduceat(values, starts)
    differ = np.fmax.reduceat(values, starts) > lowest
    known = np.add.reduceat(~np.isnan(values), starts, dtype=np.int64)
    means = np.add.reduceat(np.nan_to_num(values), starts) / np.maximum(known, 1)
    counts["repeated time", "merged"] = len(times) - len(starts)
    counts["time", "with differing values, averaged"] = int(differ.sum())
    return Series(times[starts], np.where(differ, means, lowest)), int(differ.sum())
