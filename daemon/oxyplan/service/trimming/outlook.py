"""The rest of the running horizon, as seen from the live plant."""

from collections.abc import Mapping

from oxyplan.forecast.limit_risk import Limit
from oxyplan.messages import Text
from oxyplan.optimise.header_results import HeaderResult
from oxyplan.optimise.trim.records import Trim
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.signals import HOLDER
from oxyplan.records import Instant, Record
from oxyplan.service.trimming.compressors import CompressorAdvice, advice_of
from oxyplan.service.trimming.context import TrimContext


class HeaderView(Record):
    """A header other than the holder, by period. One that stores nothing has no level."""

    level_nm3: tuple[float, ...]
    protection_nm3: tuple[float, ...]
    vent_nm3: tuple[float, ...]
    shortage_nm3: tuple[float, ...]
    # In a plan, for one that stores gas.
    start_level_nm3: float | None = None
    # In an outlook, for one that stores gas: as the outlook's own, which are the holder's.
    limit_chance: float | None = None
    limit: Limit | None = None
    limit_at: Instant | None = None


def header_views(results: Mapping[str, HeaderResult]) -> dict[str, HeaderView]:
    return {
        name: HeaderView(
            level_nm3=each.level,
            protection_nm3=each.protection,
            vent_nm3=each.vent,
            shortage_nm3=each.shortage,
        )
        for name, each in results.items()
    }


class Outlook(Record):
    """One entry for each period that is left. Levels are at the period's end."""

    horizon: Horizon
    made_at: Instant
    # False where nothing may be written, so that this is what holding would lead to.
    steered: bool
    level_nm3: tuple[float, ...]
    protection_nm3: tuple[float, ...]
    supply_nm3_h: tuple[float, ...]
    demand_nm3_h: tuple[float, ...]
    setpoints: dict[str, tuple[float, ...]]
    lost_nm3: float
    holds: bool
    # Why trim moves as it does in this period.
    reason: Text
    # The level stays between these, but for a chance of `planning.risk` on each side.
    level_low_nm3: tuple[float, ...]
    level_high_nm3: tuple[float, ...]
    vent_nm3: tuple[float, ...]
    makeup_nm3: tuple[float, ...]
    # The chance of touching a limit within the hour.
    limit_chance: float | None = None
    # Set while a touch, sooner or later, is likely enough for a warning.
    limit: Limit | None = None
    limit_at: Instant | None = None
    headers: dict[str, HeaderView] = {}  # noqa: RUF012 - pydantic copies defaults
    # Through each compressor and let-down valve.
    links_nm3_h: dict[str, tuple[float, ...]] = {}  # noqa: RUF012 - pydantic copies defaults
    compressor_advice: tuple[CompressorAdvice, ...] = ()

    @property
    def final_levels(self) -> dict[str, float]:
        paths = {HOLDER: self.level_nm3} | {n: each.level_nm3 for n, each in self.headers.items()}
        return {name: max(0.0, path[-1]) for name, path in paths.items() if path}


def outlook_of(trim: Trim, context: TrimContext) -> Outlook:
    now = context.now
    horizon = context.reference.horizon.rest_from(now)

    def flows(volumes: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(per_hour(volume, horizon.period_seconds) for volume in volumes)

    loads = {name: flows(volumes) for name, volumes in trim.loads.items()}
    liquefier = {LIQUEFIER: flows(trim.liquefied)} if trim.liquefied else {}
    return Outlook(
        horizon=horizon,
        made_at=now,
        steered=context.steered,
        level_nm3=trim.level,
        protection_nm3=trim.protection,
        supply_nm3_h=tuple(map(sum, zip(*loads.values(), strict=True))),
        demand_nm3_h=flows(trim.demand),
        setpoints=loads | trim.rates | liquefier,
        lost_nm3=trim.lost_nm3,
        holds=trim.holds,
        reason=trim.reason,
        level_low_nm3=trim.level_low,
        level_high_nm3=trim.level_high,
        vent_nm3=trim.vent,
        makeup_nm3=trim.makeup,
        headers=header_views(trim.headers),
        compressor_advice=tuple(advice_of(switch, horizon) for switch in trim.switches),
        links_nm3_h={name: flows(volumes) for name, volumes in trim.links.items()},
    )
