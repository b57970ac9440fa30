"""A frozen record of what a plan or a trim must take as given."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from oxyplan.plant.equipment import AsuSettings
from oxyplan.plant.power_prices import PowerTariff
from oxyplan.plant.stops import PlannedStop, lowest_share
from oxyplan.safety.following import CatchUp
from oxyplan.safety.override import Override
from oxyplan.service.state.orders import OrderStanding


@dataclass(frozen=True)
class Constraints:
    """As they stand at `now`. Values are in the loops' units."""

    now: float
    positions: Mapping[str, float]
    out: Collection[str]
    # Declared out by a dispatcher, though they may still be running.
    stopping: Collection[str]
    held: Collection[str]
    # Held for the running period alone.
    paused: Collection[str]
    # Units on their way to a far setpoint. Each is free once it is there.
    catching_up: Mapping[str, CatchUp]
    overrides: Mapping[str, Override]
    # By ASU that is run by hand.
    orders: Mapping[str, OrderStanding]
    stops: Sequence[PlannedStop]
    # None for a plant with no economics, and with no tank.
    tariff: PowerTariff | None
    tank_nm3: float | None
    # Of each header but the holder that stores gas.
    levels: Mapping[str, float]
    # By compressor, where a tag shows it.
    running: Mapping[str, bool]


def planned_availability(
    asu: AsuSettings, stops: Sequence[PlannedStop], start: float, end: float
) -> float:
    shares = [o.availability for o in asu.outages if o.start < end and start < o.end]
    return min([*shares, lowest_share(stops, asu.name, start, end)])


def below_range(asu: AsuSettings, availability: float) -> bool:
    return availability == 0 or availability * asu.max_nm3_h < asu.min_nm3_h
