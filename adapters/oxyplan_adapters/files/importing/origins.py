"""Where past flows come from: files, or an existing InfluxDB."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.series import Series
from oxyplan_adapters.files.history import extent, read_history
from oxyplan_adapters.files.history.quality import StatedCodes
from oxyplan_adapters.files.importing.targets import Target, match_columns
from oxyplan_adapters.files.parsing.source import ProductionDay
from oxyplan_adapters.files.parsing.text import listed, quoted
from oxyplan_adapters.influx.settings import InfluxSettings

Progress = Callable[[float, float], None]


class Column(NamedTuple):
    name: str
    series: Series
    # As the file states it.
    unit: str | None = None
    zone: tzinfo = UTC


class Found(NamedTuple):
    columns: dict[str, Column]
    summary: list[str]


def from_file(
    paths: Path | Sequence[Path],
    targets: Sequence[Target],
    mapped: Mapping[str, str],
    progress: Progress,
    *,
    zone: ZoneInfo,
    day_first: bool | None,
    encoding: str | None,
    decimal: str | None,
    good: Sequence[str] = (),
    bad: Sequence[str] = (),
    production_day: ProductionDay | None = None,
) -> Found:
    history = read_history(
        paths,
        columns=list(mapped.values()),
        wanted=lambda label: any(t.may_be(label) for t in targets if t.name not in mapped),
        zone=zone,
        day_first=day_first,
        encoding=encoding,
        decimal=decimal,
        good=good,
        bad=bad,
        production_day=production_day,
        progress=progress,
    )
    settled = {target: history.name_of(column) for target, column in mapped.items()}
    names = match_columns(targets, [history.labels[name] for name in history.series], settled)
    flows = [target.name for target in targets if target.is_flow]
    if not names.keys() & set(flows):
        for name in history.faults:
            history.name_of(name)
        raise InputError(
            f"{history.source.name}: no column is named after a user ({listed(flows)}) "
            f"or its node; there are {listed(history.labels)}. "
            "Say which is which with --map USER=COLUMN"
        )
    columns = {
        target: Column(name, history.series[name], history.labels[name].unit, zone)
        for target, name in names.items()
    }
    return Found(columns, history.summary)


def from_influx(
    settings: InfluxSettings,
    mapped: Mapping[str, str],
    progress: Progress,
    *,
    start: float,
    end: float,
    bucket: str | None,
    zone: ZoneInfo,
    codes: StatedCodes,
) -> Found:
    from oxyplan_adapters.influx.history import read_series  # its client is slow to import

    selections = {target: _selection(text) for target, text in mapped.items()}
    found = Found({}, [])
    for done, (target, (measurement, field, tags)) in enumerate(selections.items()):
        progress(done, len(selections))
        series, notes = read_series(
            settings,
            measurement=measurement,
            field=field,
            tags=tags,
            start=start,
            end=end,
            bucket=bucket,
            codes=codes,
        )
        if np.isnan(series.values).all():
            raise InputError(
                f"InfluxDB has no numbers for {quoted(mapped[target])} in the bucket "
                f"{quoted(bucket or settings.bucket)}; check --map, --bucket and --days"
            )
        found.columns[target] = Column(mapped[target], series)
        found.summary.append("; ".join([f"{mapped[target]}: {extent(series, zone)}", *notes]))
    return found


def _selection(text: str) -> tuple[str, str, dict[str, str]]:
    stem, *pairs = text.split(",")
    measurement, _, field = stem.rpartition(".")
    tags = {key.strip(): value.strip() for key, _, value in (p.partition("=") for p in pairs)}
    if not all([measurement, field, *tags, *("=" in p for p in pairs)]) or len(tags) < len(pairs):
        raise InputError(f"--map: write {quoted(text)} as measurement.field[,tag=value ...]")
    return measurement.strip(), field.strip(), tags
