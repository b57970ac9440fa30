"""The plant as it was operated, by its own meters, and the conditions that those meters show."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from oxyplan.evaluate.conditions import UNMETERED, Conditions
from oxyplan.evaluate.gas_balance import MOST_GAPS, GasBalance
from oxyplan.plant.charges import Array
from oxyplan.plant.conversion import per_period
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.network import Plant, Unit
from oxyplan.plant.signals import key_of
from oxyplan.plant.stepping import Trajectory, run_plant
from oxyplan.plant.translation import site_plant
from oxyplan.safety.signal_validation.trips import OUT_SHARE

# An ASU that was out is back above this share of its minimum. A shorter drop is its meter's.
_BACK_SHARE, _SHORTEST_OUTAGE_SECONDS = 0.9, 300


@dataclass(frozen=True)
class Operated:
    # With the recorded start, the outages and the unmetered demand, as far as they are known.
    conditions: Conditions
    # None unless every ASU has a meter.
    run: Trajectory | None = None
    # The same loads on the model's plant. How far it differs from `run` is the model's error.
    # It is None where the meters cannot say what was lost.
    modelled: Trajectory | None = None
    # Why they cannot. `run` is then only the model's.
    unsupported: str | None = None
    notes: tuple[str, ...] = ()


def as_operated(
    given: Conditions, meters: Mapping[str, Array], before: Mapping[str, float]
) -> Operated:
    """`meters` has flows and rates by name, and levels by signal key. NaN is a gap.

    A level is that at a step's start, and may have one more value, for the end. `before` has the
    flows and rates of the step before the first.
    """
    site, steered = given.site, site_plant(given.site).steered
    conditions, meters = as_found(given, meters, before), _with_readings(meters)
    loads = {unit.name: _held(meters[unit.name]) for unit in steered if unit.name in meters}
    if lacking := [asu.name for asu in site.asus if asu.name not in loads]:
        has_some = len(lacking) < len(site.asus) or meters.keys() - loads
        reason = f"there is no flow of {', '.join(lacking)}" if has_some else None
        return Operated(conditions, unsupported=reason)
    plant = conditions.plant()
    balance = GasBalance(conditions, plant, meters, _setpoints(plant, conditions, loads))
    if reason := _missing(meters, steered) or balance.fault():
        return Operated(conditions, _modelled(conditions, loads), unsupported=reason)
    demand = {**conditions.demand_nm3_h, UNMETERED: balance.unmetered_nm3_h}
    conditions = replace(conditions, demand_nm3_h=demand)
    modelled = _modelled(conditions, loads)
    return Operated(conditions, balance.as_metered(modelled), modelled, notes=balance.notes())


def as_found(
    given: Conditions, meters: Mapping[str, Array], before: Mapping[str, float]
) -> Conditions:
    """With the recorded start and the recorded outages."""
    steered, meters = site_plant(given.site).steered, _with_readings(meters)
    loads = {unit.name: _held(meters[unit.name]) for unit in steered if unit.name in meters}
    return replace(
        given,
        available_nm3_h=_availability(given, steered, loads) | _stopped_compressors(given, meters),
        levels=_first_levels(given, meters),
        setpoints={
            unit.name: min(
                max(before.get(unit.name, loads[unit.name].item(0)), unit.low), unit.high
            )
            for unit in steered
            if unit.name in loads
        },
    )


def spans_where(holds: np.ndarray) -> list[tuple[int, int]]:
    """The first step and the end of each unbroken stretch."""
    edges = np.flatnonzero(np.diff(holds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _with_readings(meters: Mapping[str, Array]) -> dict[str, Array]:
    return {name: values for name, values in meters.items() if not np.isnan(values).all()}


def _held(values: Array) -> Array:
    """A gap keeps the reading before it, or at the start the first."""
    known = np.flatnonzero(~np.isnan(values))
    last = np.searchsorted(known, np.arange(len(values)), side="right") - 1
    return values[known[np.maximum(last, 0)]]


def _availability(
    given: Conditions, steered: list[Unit], loads: Mapping[str, Array]
) -> dict[str, Array]:
    """Where a declared stop and the meter differ, the meter holds."""
    available = dict(given.available_nm3_h)
    for asu in (unit for unit in steered if unit.kind == ASU and unit.name in loads):
        flows = loads[asu.name]
        most = np.maximum(available.get(asu.name, np.inf), flows)
        for first, end in spans_where(flows < _BACK_SHARE * asu.low):
            lasts = (end - first) * given.step_seconds >= _SHORTEST_OUTAGE_SECONDS
            if (lasts or not first) and flows[first:end].min() < OUT_SHARE * asu.low:
                most[first:end] = flows[first:end]
        if np.isfinite(most).any():
            available[asu.name] = most
    return available


def _stopped_compressors(given: Conditions, meters: Mapping[str, Array]) -> dict[str, Array]:
    """By their running signals, where those were recorded."""
    return {
        name: np.where(stopped, 0.0, given.available_nm3_h.get(name, np.inf))
        for name in (compressor.name for compressor in given.site.compressors)
        if (key := key_of(name, "running")) in meters
        and (stopped := _held(meters[key]) < 0.5).any()
    }


def _first_levels(given: Conditions, meters: Mapping[str, Array]) -> dict[str, float]:
    keys = {header.name: key_of(header.name, "level") for header in site_plant(given.site).headers}
    return {name: float(_held(meters[key])[0]) for name, key in keys.items() if key in meters}


def _missing(meters: Mapping[str, Array], units: list[Unit]) -> str | None:
    for unit in (unit for unit in units if not unit.is_rate):
        if unit.name not in meters:
            return f"there is no flow of the {unit.name}"
        if (gaps := np.isnan(meters[unit.name]).mean()) > MOST_GAPS:
            return f"{unit.name} has no reading for {gaps:.0%} of the time"
    return None


def _modelled(conditions: Conditions, loads: Mapping[str, Array]) -> Trajectory:
    plant = conditions.plant()
    return run_plant(plant, _setpoints(plant, conditions, loads))


def _setpoints(
    plant: Plant, conditions: Conditions, loads: Mapping[str, Array]
) -> dict[Unit, Array]:
    """A furnace whose rate is not recorded ran at 1."""
    volume = per_period(1, conditions.step_seconds)
    return {
        unit: loads.get(unit.name, np.full(plant.periods, float(unit.is_rate)))
        * (unit.is_rate or volume)
        for unit in plant.units
        if not unit.is_automatic
    }
