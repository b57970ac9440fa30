"""A recording from a plant's own exports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.series import Series
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.plant.totals import Floats
from oxyplan_adapters.backtest.hindsight import without_hindsight
from oxyplan_adapters.backtest.meter_columns import (
    FlowMeter,
    LevelMeter,
    flow_meters,
    key_in_recording,
    level_meters,
)
from oxyplan_adapters.backtest.recording import MINUTE, Recording
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.heats import HeatFormat, read_heat_log
from oxyplan_adapters.files.importing import flows, origins, scaling, targets
from oxyplan_adapters.files.importing.means import period_edges
from oxyplan_adapters.files.parsing.source import ProductionDay
from oxyplan_adapters.files.parsing.text import fold, listed

# Readings further apart than this hide the ripple of single blows.
_COARSE_SECONDS = 5 * MINUTE
_LONGEST_DAYS = 3660


@dataclass(frozen=True)
class FileOptions:
    """What `oxyplan import` takes to settle what a file leaves open."""

    maps: Sequence[str] = ()
    units: Sequence[str] = ()
    zone: ZoneInfo | None = None
    day_first: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    good: Sequence[str] = ()
    bad: Sequence[str] = ()
    # Left out, it is the configuration's.
    heat_format: HeatFormat | None = None
    production_day: ProductionDay | None = None


@dataclass(frozen=True)
class Read:
    recording: Recording
    # How the files were understood.
    summary: list[str]
    # What in them bends the result.
    notes: list[str]


def read_recording(
    config: Config, flows_paths: Path | Sequence[Path], log_path: Path | None, options: FileOptions
) -> Read:
    if not config.consumers:
        raise InputError("the configuration has no furnace, converter or user, so no demand")
    read = _read_flows(config, flows_paths, options)
    if log_path is None:
        return read
    form = options.heat_format or config.heat_plan
    heats = read_heat_log(log_path, zone=options.zone or config.plant.zone, form=form)
    log, notes = without_hindsight(heats.revisions, heats.has_issued)
    summary = [f"Read {len(heats.revisions):,} rows of the heat log.", *heats.notes]
    return Read(replace(read.recording, log=log), read.summary + summary, read.notes + notes)


def _read_flows(site: Site, flows_paths: Path | Sequence[Path], options: FileOptions) -> Read:
    zone, levels = options.zone or site.plant.zone, list(level_meters(site))
    meters: list[FlowMeter | LevelMeter] = [*flow_meters(site), *levels]
    # A user may have the name of a meter that the plant does not have.
    meters = [meter for meter in meters if meter.name not in site.consumers]
    wanted = [*targets.targets_of(site), *(meter.target for meter in meters)]
    mapped = targets.parse_assignments("--map", options.maps, [target.name for target in wanted])
    stated = _stated_units(site, options.units, meters)
    found = origins.from_file(
        flows_paths,
        wanted,
        mapped,
        lambda done, total: None,
        zone=zone,
        day_first=options.day_first,
        encoding=options.encoding,
        decimal=options.decimal,
        good=options.good,
        bad=options.bad,
        production_day=options.production_day,
    )
    columns = found.columns
    if absent := [name for name in site.consumers if name not in columns]:
        raise InputError(
            f"the flows have no column for {listed(absent)}, and a backtest needs all demand. "
            f"Name the column with --map {absent[0]}=COLUMN"
        )
    units = scaling.units_of(site, columns, stated)
    means = flows.BaseFlows(_minute_edges([unit.flows for unit in units.values()]))
    minutes = {
        name: flows.mean_flows(site, name, columns[name], unit, means)
        for name, unit in units.items()
    }
    operated, notes = {}, _coarseness(site, columns)
    for meter in (meter for meter in meters if meter.name in columns):
        try:
            values, said = meter.read(columns[meter.name], stated, means.edges)
        except InputError as error:
            if meter.name in mapped.keys() | stated.keys():
                raise
            notes.append(f"A column is left out: {error}.")
        else:
            operated[key_in_recording(meter)] = values
            means.summary.append(said)
    for furnace in site.furnaces:
        rates = flows.mean_rates(furnace, columns.get(key_of(furnace.name, "setpoint")), means)
        if isinstance(rates, np.ndarray):
            operated[furnace.name] = rates
        minutes[furnace.name] /= rates
    recording = Recording(float(means.edges[0]), minutes, operated=operated)
    return Read(recording, [*found.summary, *means.summary], notes)


def _stated_units(
    site: Site, entries: Sequence[str], meters: Sequence[FlowMeter | LevelMeter]
) -> dict[str, str]:
    """A unit that is given for all columns is for the flows alone."""
    levels = [meter.name for meter in meters if isinstance(meter, LevelMeter)]
    of_levels = [e for e in entries if "=" in e and fold(e.partition("=")[0]) in map(fold, levels)]
    others = [meter.name for meter in meters if meter.name not in levels]
    of_flows = scaling.stated_units(site, [e for e in entries if e not in of_levels], others)
    return of_flows | targets.parse_assignments("--unit", of_levels, levels)


def _minute_edges(all_series: list[Series]) -> Floats:
    first, last = min(s.times[0] for s in all_series), max(s.times[-1] for s in all_series)
    if last == first:
        raise InputError("the flows have only one reading each; a backtest needs days of them")
    if last - first > _LONGEST_DAYS * 86_400:
        raise InputError(
            f"the flows span over {_LONGEST_DAYS:,} days; is one of their dates wrong?"
        )
    return period_edges(all_series, MINUTE)


def _coarseness(site: Site, columns: dict[str, origins.Column]) -> list[str]:
    steps = [np.diff(columns[converter.name].series.times) for converter in site.converters]
    seconds = max((float(np.quantile(each, 0.25)) for each in steps if len(each)), default=0)
    if seconds <= _COARSE_SECONDS:
        return []
    return [
        f"The converters' readings are {seconds / MINUTE:.0f} minutes apart, which smooths the "
        "blows away. Every controller loses less here than it would on the plant."
    ]
