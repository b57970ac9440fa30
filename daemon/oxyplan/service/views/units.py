"""The plant's headers and units with their readings, for its diagram."""

from typing import Literal, cast

from oxyplan.plant.headers import vent_of
from oxyplan.plant.network import Unit
from oxyplan.plant.pressure import PressureScale
from oxyplan.plant.signals import key_of
from oxyplan.records import Record
from oxyplan.safety.image import Image
from oxyplan.service.setup import PlantSetup
from oxyplan.service.views.loops import Reading, reading_of

# A continuous user has no configured maximum.
_USER_HEADROOM = 1.5

UnitKind = Literal["asu", "furnace", "user", "converter"]


class HolderStatus(Record):
    level_nm3: Reading
    min_nm3: float
    target_nm3: float
    max_nm3: float
    # Where the plant gives its limits as pressures, and so wants the level shown as one.
    pressure: PressureScale | None = None


class HeaderStatus(Record):
    name: str
    # None where it stores nothing, and where its vent has no meter.
    storage: HolderStatus | None
    vent_nm3_h: Reading | None


class UnitFlow(Record):
    name: str
    kind: UnitKind
    header: str
    # Whether it gives to that header, or takes from it.
    supplies: bool
    flow_nm3_h: Reading
    # The top of its scale.
    full_nm3_h: float


class LinkFlow(Record):
    """A compressor or a let-down valve."""

    name: str
    kind: str
    source: str
    destination: str
    flow_nm3_h: Reading
    # False where the flow is what the other meters say that it must pass.
    metered: bool
    max_nm3_h: float
    # None with no flag, or a bad one.
    running: bool | None


def holder_status(setup: PlantSetup, name: str, image: Image) -> HolderStatus:
    holder = setup.site.holders[name]
    return HolderStatus(
        level_nm3=reading_of(key_of(name, "level"), image),
        pressure=holder.pressure and holder.pressure.scale,
        **holder.limits,
    )


def header_statuses(setup: PlantSetup, image: Image) -> tuple[HeaderStatus, ...]:
    site = setup.site
    return tuple(
        HeaderStatus(
            name=name,
            storage=holder_status(setup, name, image) if name in site.holders else None,
            vent_nm3_h=reading_of(key_of(vent_of(name), "flow"), image)
            if name in site.vents
            else None,
        )
        for name in site.header_names
    )


def unit_flows(setup: PlantSetup, image: Image) -> tuple[UnitFlow, ...]:
    """Those that make or draw oxygen on one header."""
    return tuple(
        UnitFlow(
            name=unit.name,
            kind=cast(UnitKind, unit.kind),
            header=next(iter(unit.feeds)),
            supplies=unit.destination is not None,
            flow_nm3_h=reading_of(key_of(unit.name, "flow"), image),
            full_nm3_h=_top_of_scale(setup, unit),
        )
        for unit in setup.meters.plant.units
        if len(unit.feeds) == 1 and not unit.is_automatic
    )


def link_flows(setup: PlantSetup, image: Image) -> tuple[LinkFlow, ...]:
    meters, values = setup.meters, image.values
    flows = setup.flows(image)
    inferred: dict[str, float] = {}
    if meters.unmetered_links and len(flows) == len(meters.by_name):
        inferred = meters.link_flows(flows, setup.levels(image) or {}, setup.stopped_links(image))

    def flow(name: str) -> Reading:
        metered = name in meters.by_name
        return (
            reading_of(key_of(name, "flow"), image)
            if metered
            else Reading(value=inferred.get(name))
        )

    flags = {link.name: values.get(key_of(link.name, "running")) for link in meters.links}
    return tuple(
        LinkFlow(
            name=link.name,
            kind=link.kind,
            source=link.source or "",
            destination=link.destination or "",
            flow_nm3_h=flow(link.name),
            metered=link.name in meters.by_name,
            max_nm3_h=link.high,
            running=None if flags[link.name] is None else flags[link.name] == 1,
        )
        for link in meters.links
    )


def _top_of_scale(setup: PlantSetup, unit: Unit) -> float:
    site, loop = setup.site, setup.loops.get(unit.name)
    if not unit.is_rate:
        return unit.high
    nominal = {user.name: user.nominal_nm3_h for user in (*site.furnaces, *site.users)}
    if unit.name in nominal:
        return nominal[unit.name] * (loop.high if loop else _USER_HEADROOM)
    return next(each.max_nm3_h for each in site.converters if each.name == unit.name)
