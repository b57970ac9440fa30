"""What trim is told, and what it answers. Volumes are Nm³, flows Nm³ per period."""

from typing import Literal, NamedTuple

from oxyplan.messages import Text
from oxyplan.optimise.header_results import HeaderResult
from oxyplan.plant.kinds.furnace import FURNACE
from oxyplan.plant.kinds.user import CONVERTER
from oxyplan.plant.network import Unit
from oxyplan.plant.signals import HOLDER
from oxyplan.records import Record


class Observed(Record):
    """What was drawn in each of the latest periods, oldest first; None is a gap.

    It may reach back into the horizon before.
    """

    # Base demand, with the applied rate divided out.
    furnaces: dict[str, tuple[float | None, ...]]
    other: tuple[float | None, ...]
    steel: tuple[float | None, ...]
    # As `other`, for each other header that has such users.
    headers: dict[str, tuple[float | None, ...]] = {}  # noqa: RUF012 - pydantic copies defaults

    def of(self, unit: Unit) -> tuple[float | None, ...]:
        if unit.kind == FURNACE:
            return self.furnaces[unit.name]
        if unit.kind == CONVERTER:
            return self.steel
        return self.other if unit.source == HOLDER else self.headers[unit.source or ""]


class TrimState(Record):
    # The period about to run, from 0, and the level at its start.
    period: int
    level: float
    # Of the other headers that store gas. One that is left out is at the case's level.
    levels: dict[str, float] = {}  # noqa: RUF012 - pydantic copies defaults
    # The live setpoints, which the ramps count from. None, in a replay, leaves the first one free.
    loads: dict[str, float | None]
    rates: dict[str, float | None]
    observed: Observed
    # So many of the case's last periods lie past the horizon. They count, and are not reported.
    periods_beyond: int = 0


class ControlHeadroom(Record):
    """The supply that trim has set, and how far later trims can still change it."""

    # What enters the holder in each period, were the steel shop to draw nothing.
    supply_for_shop: tuple[float, ...]
    # How much more and less that could be, and how fast it can change.
    more: tuple[float, ...]
    less: tuple[float, ...]
    ramp: tuple[float, ...]
    # Of the steel shop's draw, the share that this holder gives.
    shop_share: float = 1.0


class ExpectedDemand(Record):
    """The plan's forecasts, corrected by what has been drawn, for as far as trim looked."""

    # At rate 1.
    furnaces: dict[str, tuple[float, ...]]
    other: tuple[float, ...]
    headers: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults


class DueOrder(Record):
    """To an ASU that is run by hand. It should begin as early as it can."""

    unit: str
    load: float
    reason: Text


class SwitchRules(NamedTuple):
    """For the advice on one compressor. Periods count from the running one."""

    running: bool
    # The earliest in which its least run or rest time lets it be switched.
    first_period: int
    # For which it must then stay so.
    least_periods: int
    start_cost: float


class CompressorSwitch(Record):
    name: str
    action: Literal["stop", "start"]
    # From the running period. It ends before `end`, which is None if that is out of sight.
    start: int
    end: int | None
    text: Text


class Trim(Record):
    """Each series covers the periods that remain. Its first setpoint is to be written now."""

    loads: dict[str, tuple[float, ...]]
    rates: dict[str, tuple[float, ...]]
    level: tuple[float, ...]
    protection: tuple[float, ...]
    demand: tuple[float, ...]
    expected: ExpectedDemand
    # Empty with no liquefier.
    liquefied: tuple[float, ...] = ()
    vent: tuple[float, ...]
    makeup: tuple[float, ...]
    # In the periods past the horizon that it looked at.
    makeup_beyond: tuple[float, ...] = ()
    # Of the other headers, and through each compressor and let-down valve.
    headers: dict[str, HeaderResult] = {}  # noqa: RUF012 - pydantic copies defaults
    links: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults
    # At all headers.
    lost_nm3: float
    # False when the envelope cannot keep the expected level within its limits.
    holds: bool
    reason: Text
    # The band in which the level stays, but for a chance of `risk` on each side.
    level_low: tuple[float, ...]
    level_high: tuple[float, ...]
    # For each header that stores gas.
    headroom: dict[str, ControlHeadroom]
    # What a new plan's ranges for the furnaces would gain, in Nm³ of loss avoided.
    replan_benefit_nm3: float = 0.0
    due_orders: tuple[DueOrder, ...] = ()
    switches: tuple[CompressorSwitch, ...] = ()
