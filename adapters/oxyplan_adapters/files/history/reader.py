"""Read a historian's exports, wide or long."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.series import Series
from oxyplan_adapters.files.history.collector import Collector, RowCounts
from oxyplan_adapters.files.history.files import Files
from oxyplan_adapters.files.history.merging import into_series, repeats_its_times
from oxyplan_adapters.files.history.quality import StatedCodes
from oxyplan_adapters.files.history.series import JoinedSeries, Part, join_parts, to_part
from oxyplan_adapters.files.history.volumes import TYPICAL_NM3_H, flows_from_volumes
from oxyplan_adapters.files.parsing.series_names import Label, named
from oxyplan_adapters.files.parsing.source import ProductionDay, Source
from oxyplan_adapters.files.parsing.text import counted, fold, listed, quoted, shown_time
from oxyplan_adapters.files.parsing.times import TimeReader
from oxyplan_adapters.files.parsing.units import gas_unit

# A repeated hour read with no zone conflicts too, but in few rows.
_CONFLICT_SHARE = 0.2


@dataclass(frozen=True)
class History:
    source: Source
    series: dict[str, Series]
    # What times with no offset were read in.
    zone: tzinfo
    # Times had no offset, and no zone was given.
    naive: bool
    summary: list[str]
    # Every series in the file, whether or not it was asked for.
    labels: dict[str, Label]
    # Why a series that was asked for has no readings.
    faults: dict[str, str]

    def column(self, name: str) -> Series:
        return self.series[self.name_of(name)]

    def with_flows(self, name: str) -> "History":
        """With that series as a flow, if the file gives it as a volume."""
        unit = self.labels[name].unit or ""
        if not ((gas := gas_unit(unit)) and gas.is_volume):
            return self
        flows, kind = flows_from_volumes(
            name, self.series[name], gas.gain, TYPICAL_NM3_H, self.zone
        )
        said = f"{name} is a volume {kind}, and is shown in {unit}/h."
        return replace(self, series={**self.series, name: flows}, summary=[*self.summary, said])

    def name_of(self, name: str) -> str:
        """The file's own spelling of `name`."""
        found = named(self.labels.values(), name)
        if len(found) > 1:
            raise self.source.error(f"{quoted(name)} fits {listed(found)}; name one in full")
        if not found:
            raise self.source.error(f"no column {quoted(name)}; there are {listed(self.labels)}")
        if found[0] not in self.series:
            fault = self.faults.get(found[0], "was not among the columns to read")
            raise self.source.error(f"the column {quoted(found[0])} {fault}")
        return found[0]


def read_history(
    paths: Path | Sequence[Path],
    *,
    columns: Sequence[str] | None = None,
    zone: ZoneInfo | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    good: Sequence[str] = (),
    bad: Sequence[str] = (),
    production_day: ProductionDay | None = None,
    progress: Callable[[float, float], None] | None = None,
    wanted: Callable[[Label], bool] | None = None,
) -> History:
    """Reads `columns`, which must exist, and any that `wanted` accepts. With neither, reads all.

    `good` and `bad` are quality codes whose meaning the file does not show.
    """
    paths = [paths] if isinstance(paths, Path) else list(dict.fromkeys(paths))
    source = Source(
        str(paths[0]) if len(paths) == 1 else f"the {len(paths)} files",
        encoding_remedy="give its code page with --encoding",
        day_remedy="give --day-first or --month-first",
        decimal_remedy="give the decimal mark with --decimal . or --decimal ,",
    )
    folded = {fold(name) for name in columns or ()}

    def is_wanted(label: Label) -> bool:
        return label.answers_to(folded) or (wanted(label) if wanted else columns is None)

    collector = Collector(source, TimeReader(source, zone, day_first), is_wanted)
    files = Files(source, collector, encoding, decimal)
    for done, path in enumerate(paths):
        files.read(path, len(paths) > 1, partial(_advance, progress, done, len(paths)))
    _advance(progress, len(paths), len(paths), 0)
    summary = [*files.summary(), *_skipped_rows(collector.row_counts)]
    parts = _parts(source, collector, StatedCodes(good, bad), production_day)
    history = _history(source, collector, parts, zone, summary)
    for name in columns or ():
        history.name_of(name)
    if not history.series and not (wanted and history.labels):
        causes = [f"The column {quoted(name)} {why}." for name, why in history.faults.items()]
        raise source.error(
            " ".join(["holds no readings.", *causes[:3], *_skipped_rows(collector.row_counts)])
        )
    return history


def _advance(
    progress: Callable[[float, float], None] | None, done: int, files: int, share: float
) -> None:
    if progress:
        progress(done + share, files)


def _refusal(source: Source, name: str, cause: str) -> InputError:
    return source.error(cause, f"series {quoted(name)}")


def _parts(
    source: Source, collector: Collector, stated: StatedCodes, production_day: ProductionDay | None
) -> list[Part]:
    parts = []
    for own in collector.readings:
        tags = frozenset(pair for pair in own.label.tags if pair[0] != "_field")
        quality, refuse = (
            collector.quality_fields.get(tags),
            partial(_refusal, source, own.label.name),
        )
        parts.append(to_part(own, quality, collector.times, stated, production_day, refuse))
    return parts


def _history(
    source: Source,
    collector: Collector,
    parts: list[Part],
    zone: ZoneInfo | None,
    summary: list[str],
) -> History:
    local = collector.times.met_local_times
    summary += _conventions(collector, zone, local)
    read = {part.label.name for part in parts}
    labels = {name: label for name, label in collector.labels.items() if name not in read}
    unread, series, faults = list(labels), {}, {}
    for label, own in into_series(parts):
        name = label.name
        joined = join_parts(label, own, partial(_refusal, source, name))
        _check_conflicts(source, joined, own, collector.row_counts)
        labels[name] = joined.label
        if np.isnan(joined.series.values).all():
            faults[name] = f"has no numbers: {'; '.join(joined.notes)}"
            summary.append(f"Skipped the column {quoted(name)}, which {faults[name]}.")
        else:
            series[name] = joined.series
            span = extent(joined.series, zone or UTC)
            summary.append("; ".join([f"{name}: {span}", *joined.notes]))
        own.clear()
    if unread:
        summary.append(f"Not needed: {listed(unread, 10)}.")
    return History(source, series, zone or UTC, local and not zone, summary, labels, faults)


def extent(series: Series, zone: tzinfo) -> str:
    times = series.times[~np.isnan(series.values)]
    first, last = (shown_time(time, zone) for time in times[[0, -1]])
    return f"{counted(len(times), 'reading')} from {first} to {last}"


def _conventions(collector: Collector, zone: ZoneInfo | None, local: bool) -> list[str]:
    lines = collector.times.notes()
    if local:
        lines.append(f"Times have no offset and are read as {zone or 'UTC'} (see --time-zone).")
    fields = [field.column for field in collector.quality_fields.values()]
    accounts = dict.fromkeys(column.account() for column in (*collector.qualities, *fields))
    return [*lines, *filter(None, accounts)]


def _skipped_rows(row_counts: RowCounts) -> list[str]:
    first = row_counts.first_untimed
    causes = {
        f"with no time that can be read, the first being {first}": row_counts.untimed,
        "with no tag name": row_counts.untagged,
        "of WinCC's own markers": row_counts.markers,
    }
    lines = [
        f"Skipped {counted(count, 'row')} {cause}." for cause, count in causes.items() if count
    ]
    if row_counts.unused_columns:
        lines.append(f"Columns not used: {listed(row_counts.unused_columns, 10)}.")
    return lines


def _check_conflicts(
    source: Source, joined: JoinedSeries, parts: list[Part], row_counts: RowCounts
) -> None:
    name = quoted(joined.label.name)
    if joined.share_in_conflict > _CONFLICT_SHARE and not row_counts.may_share_times:
        raise source.error(
            f"{name} has differing values for the same time in "
            f"{joined.share_in_conflict:.0%} of its times. If a column tells tags apart, title "
            "it `tag`; if the times lost their seconds, export them again; if the clocks went "
            "back, give --time-zone"
        )
    if any(map(repeats_its_times, parts)):
        raise source.error(
            f"{name} goes through the same hours more than once, with other values, so it is "
            "several series. If a column tells them apart, title it `tag`; or give each a file"
        )
