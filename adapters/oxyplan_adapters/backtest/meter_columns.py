"""The columns that show how a plant was run: its loads, levels, vents and vaporiser."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from oxyplan.errors import InputError
from oxyplan.plant.charges import Array
from oxyplan.plant.equipment import ConverterSettings
from oxyplan.plant.headers import VENT, vent_of
from oxyplan.plant.liquid import LIQUEFIER, TANK, VAPORISER
from oxyplan.plant.pressure import PressureLimits
from oxyplan.plant.series import Series
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.plant.site import Site
from oxyplan.plant.tags import FlowTag, LevelTag
from oxyplan_adapters.files.importing import scaling
from oxyplan_adapters.files.importing.means import flow_means
from oxyplan_adapters.files.importing.origins import Column
from oxyplan_adapters.files.importing.targets import Target, node_names
from oxyplan_adapters.files.parsing.text import counted, fold, quoted
from oxyplan_adapters.files.parsing.units import gas_unit

_OTHER_NAMES = {
    HOLDER: ("gasholder", "gasholder level", "pressure"),
    VENT: ("vented", "venting"),
    VAPORISER: ("vaporizer", "vaporizer flow", "vaporised"),
    TANK: ("tank", "tank level"),
}
_PRESSURE_UNITS = {fold(unit): unit for unit in ("kPa", "bar", "MPa")}
# A level is interpolated across a gap of so many of its usual steps, or else so many seconds.
_BRIDGED_STEPS, _BRIDGED_SECONDS = 2.5, 900
# A reading may lie this far outside the limits, as a share of the upper one.
_BEYOND_LIMITS = 0.5


class FlowMeter(NamedTuple):
    name: str
    tag: FlowTag | None
    # No reading above this is believed.
    highest_nm3_h: float

    @property
    def target(self) -> Target:
        nodes = node_names(self.tag.node) if self.tag else ()
        return Target(self.name, (*nodes, self.name, *_OTHER_NAMES.get(self.name, ())), True)

    def read(self, column: Column, stated: Mapping[str, str], edges: Array) -> tuple[Array, str]:
        """Its mean in each minute, and how it was understood."""
        tag = self.tag or FlowTag(node=self.name, unit="Nm3/h")
        meter = ConverterSettings(name=self.name, max_nm3_h=self.highest_nm3_h, flow=tag)
        unit = scaling.unit_of(meter, column, stated)
        values = unit.flows.values * unit.gain
        wrong = (values < -0.02 * self.highest_nm3_h) | (values > self.highest_nm3_h)
        means = flow_means(Series(unit.flows.times, np.where(wrong, np.nan, values)), edges)
        said = f"{self.name} is {quoted(column.name)}, in {unit.name} ({unit.basis})."
        return np.maximum(means, 0), said + _skipped(wrong)


class LevelMeter(NamedTuple):
    name: str
    tags: tuple[LevelTag, ...]
    pressure: PressureLimits | None
    low_nm3: float
    high_nm3: float

    @property
    def target(self) -> Target:
        nodes = node_names(self.tags[0].node) if len(self.tags) == 1 else ()
        names = (f"{self.name} {word}".strip() for word in ("", "level", "pressure"))
        return Target(self.name, (*nodes, *names, *_OTHER_NAMES.get(self.name, ())), False)

    def read(self, column: Column, stated: Mapping[str, str], edges: Array) -> tuple[Array, str]:
        """Its value as each minute starts and the last one ends, and how it was understood."""
        given = stated.get(self.name) or _unit_in(column)
        units = [given] if given else [self.tags[0].unit, "Nm3"]
        for unit in units:
            gain, offset = self._conversion(unit, column)
            values = column.series.values * gain + offset
            if self._is_plausible(values):
                wrong = (values < -0.02 * self.high_nm3) | (
                    values > self.high_nm3 * (1 + _BEYOND_LIMITS)
                )
                known = ~(wrong | np.isnan(values))
                said = f"{self.name} is {quoted(column.name)}, in {unit}.{_skipped(wrong)}"
                return _interpolated(column.series.times[known], values[known], edges), said
        raise InputError(
            f"{quoted(column.name)} is about {np.nanmedian(column.series.values):,g}, which in "
            f"{units[0]} is no level for {self.name} ({self.low_nm3:,.0f} to {self.high_nm3:,.0f} "
            f"Nm³). Give its unit, as in --unit {self.name}=kNm3, or check --map"
        )

    def _is_plausible(self, values: Array) -> bool:
        low, usual, high = np.nanquantile(values, (0.01, 0.5, 0.99))
        reaches = high > 0.02 * self.high_nm3 or (self.name == TANK and low == high == 0)
        return bool(reaches and self.low_nm3 / 2 <= usual <= self.high_nm3 * 1.25)

    def _conversion(self, unit: str, column: Column) -> tuple[float, float]:
        """A pressure is gauge or absolute as the configuration has it, unless it says which."""
        if (gas := gas_unit(unit)) and gas.is_volume:
            return gas.gain, 0.0
        first, limits = self.tags[0], self.pressure
        for name, spelled in _PRESSURE_UNITS.items():
            if fold(unit) in (name, f"{name}g", f"{name}a"):
                configured = (limits and limits.unit) or first.unit
                kind = fold(unit).removeprefix(name) or ("a" if configured.endswith("(a)") else "g")
                unit = f"{spelled}({kind})"
        size = limits.geometric_m3 if limits else sum(tag.geometric_m3 or 0 for tag in self.tags)
        with suppress(ValidationError):
            tag = LevelTag.model_validate(
                {
                    "node": self.name,
                    "unit": unit,
                    "full_nm3": sum(tag.full_nm3 or 0 for tag in self.tags) or None,
                    "geometric_m3": size or None,
                    "celsius": limits.celsius if limits else first.celsius,
                }
            )
            return tag.conversion()[1:]
        raise InputError(
            f"{quoted(column.name)} is in {quoted(unit)}. A level must be in Nm3 or kNm3, in % if "
            f"{self.name} has full_nm3, or in kPa, bar or MPa if it has geometric_m3"
        )


def flow_meters(site: Site) -> Iterator[FlowMeter]:
    supply = sum(asu.max_nm3_h for asu in site.asus)
    yield from (FlowMeter(asu.name, asu.flow, 1.5 * asu.max_nm3_h) for asu in site.asus)
    yield from (FlowMeter(link.name, link.flow, 1.5 * link.max_nm3_h) for link in site.links)
    for header in site.header_names:
        vent = site.vents.get(header)
        yield FlowMeter(vent_of(header), vent.flow if vent else None, 10 * supply)
    yield FlowMeter(VAPORISER, site.liquid.vaporiser_flow if site.liquid else None, 10 * supply)
    if liquefier := site.liquefier:
        yield FlowMeter(LIQUEFIER, liquefier.flow, 1.5 * liquefier.max_nm3_h)


def level_meters(site: Site) -> Iterator[LevelMeter]:
    for name, holder in site.holders.items():
        tags = holder.level if isinstance(holder.level, tuple) else (holder.level,)
        yield LevelMeter(name, tags, holder.pressure, holder.min_nm3, holder.max_nm3)
    if site.liquid:
        yield LevelMeter(TANK, (site.liquid.level,), None, 0, site.liquid.capacity_nm3)


def key_in_recording(meter: FlowMeter | LevelMeter) -> str:
    return key_of(meter.name, "level") if isinstance(meter, LevelMeter) else meter.name


def _unit_in(column: Column) -> str | None:
    """What stands in brackets may be any remark."""
    unit = column.unit or ""
    is_pressure = (
        fold(unit).removesuffix("g") in _PRESSURE_UNITS or fold(unit)[:-1] in _PRESSURE_UNITS
    )
    return unit if gas_unit(unit) or is_pressure or unit in ("%", "psi", "m3", "m³", "t") else None


def _skipped(wrong: np.ndarray) -> str:
    return f" Skipped {counted(int(wrong.sum()), 'impossible reading')}." if wrong.any() else ""


def _interpolated(times: Array, values: Array, edges: Array) -> Array:
    steps = np.diff(times, append=np.inf)
    longest = max(
        _BRIDGED_SECONDS, _BRIDGED_STEPS * float(np.median(steps[:-1] if len(times) > 1 else 0))
    )
    before = np.maximum(np.searchsorted(times, edges, side="right") - 1, 0)
    known = (edges == times[before]) | ((edges > times[before]) & (steps[before] <= longest))
    return np.where(known, np.interp(edges, times, values), np.nan)
