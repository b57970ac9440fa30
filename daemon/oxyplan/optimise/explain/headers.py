"""What a plan or a trim does at the headers other than the holder, and at the links."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.explain.wording import when, when_in_brief
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.buffering import links_that_hold, losing_limits
from oxyplan.plant.case import Case
from oxyplan.plant.charges import Array
from oxyplan.plant.network import Plant, Steering, Unit
from oxyplan.plant.translation import plant_of

_VENTS = Phrase(
    "header.vents", "{vented:volume} will be vented at {header} {when}, because {causes:and}."
)
_SHORT = Phrase(
    "header.short", "{header} will be {short:volume} short {when}, because {causes:and}."
)
_MAY_FALL = Phrase(
    "header.may_fall", "{header} could reach its minimum {when} if demand is above the forecast."
)
_MAY_RISE = Phrase(
    "header.may_rise", "{header} could reach its maximum {when} if demand is below the forecast."
)
_FULL = Phrase("link.full", "{names:and} is at capacity", "{names:and} are at capacity")
_STOPPED = Phrase("link.stopped", "{names:and} is stopped", "{names:and} are stopped")
_WIDE_OPEN = Phrase("link.wide_open", "{names:and} is wide open", "{names:and} are wide open")
_STARVED = Phrase(
    "link.starved", "{names:and} has no more to draw on", "{names:and} have no more to draw on"
)
_NO_COMPRESSOR = Phrase("link.no_compressor", "no compressor takes its surplus")
_NO_VALVE = Phrase("link.no_valve", "no valve lets gas down to it")
_LETS_DOWN = Phrase("link.lets_down", "{name} lets {volume:volume} down to {header} {when}.")
_LETS_DOWN_AT_A_COST = Phrase(
    "link.lets_down_at_a_cost",
    "{name} lets {volume:volume} down to {header} {when}. Compressing that much takes about "
    "{cost:money} of power.",
)
_RECYCLES = Phrase(
    "link.recycles",
    "{name} runs below its minimum {when}, and recycling takes about {kwh:about} kWh.",
)

Flows = Mapping[str, Sequence[float]]


def header_losses(case: Case, plan: Plan) -> Iterator[Message]:
    """Shortages come first."""
    plant = plant_of(case)
    for name, header in plan.headers.items():
        if (short := np.array(header.shortage) > 0).any():
            causes = why_short(plant, plan.links, name, int(np.argmax(header.shortage)))
            time = when_in_brief(case, short)
            yield _SHORT(header=name, short=sum(header.shortage), when=time, causes=causes)
    for name, header in plan.headers.items():
        if (vents := np.array(header.vent) > 0).any():
            causes = why_vented(plant, name, int(np.argmax(header.vent)))
            time = when_in_brief(case, vents)
            yield _VENTS(header=name, vented=sum(header.vent), when=time, causes=causes)


def header_risks(case: Case, plan: Plan) -> Iterator[Message]:
    """For the stores that lose nothing, yet lack protection."""
    plant = plant_of(case)
    for name, result in plan.headers.items():
        if result.level and not any(result.vent + result.shortage):
            header, paths = plant.header(name), np.array([result.level, result.protection])
            rooms = losing_limits(plant, header).margins(*paths)
            for phrase, room in zip((_MAY_FALL, _MAY_RISE), rooms, strict=True):
                if (lacking := room < -header.tolerance_nm3).any():
                    yield phrase(header=name, when=when_in_brief(case, lacking))


def why_vented(plant: Plant, header: str, period: int) -> list[Message]:
    """A header vents only once each compressor on it is full, or stopped."""
    links = links_that_hold(plant, header, Steering.TAKES_SURPLUS)
    states = {link: _FULL if link.capacity(period) else _STOPPED for link in links}
    return _grouped(states) or [_NO_COMPRESSOR()]


def why_short(plant: Plant, flows: Flows, header: str, period: int) -> list[Message]:
    states = {
        link: _WIDE_OPEN if is_full(link, np.array(flows[link.name]))[period] else _STARVED
        for link in links_that_hold(plant, header, Steering.COVERS_DEFICIT)
    }
    return _grouped(states) or [_NO_VALVE()]


def is_full(link: Unit, flows: Array) -> NDArray[np.bool_]:
    return flows >= link.highest(len(flows)) - 1e-6 * (1 + link.high)


def _grouped(states: Mapping[Unit, Phrase]) -> list[Message]:
    return [
        phrase(names=names, count=len(names))
        for phrase in dict.fromkeys(states.values())
        for names in [[link.name for link, state in states.items() if state is phrase]]
    ]


def link_waste(case: Case, plan: Plan) -> Iterator[Message]:
    for valve in case.letdowns:
        flows = np.array(plan.links[valve.name])
        if not (is_open := flows >= 1).any():
            continue
        facts = {"name": valve.name, "volume": flows.sum(), "header": valve.destination}
        facts["when"] = when_in_brief(case, is_open)
        back = (valve.destination, valve.source)
        kwh = [c.kwh_per_nm3 for c in case.compressors if (c.source, c.destination) == back]
        if (
            case.economics
            and (cost := min(kwh, default=0) * flows @ case.economics.power_price) >= 0.5
        ):
            yield _LETS_DOWN_AT_A_COST(cost=(cost, case.economics.currency), **facts)
        else:
            yield _LETS_DOWN(**facts)
    for each in case.compressors:
        running = np.array(each.availability or 1.0) > 0
        recycled = np.maximum(each.min - np.array(plan.links[each.name]), 0) * running
        if (wasted := each.kwh_per_nm3 * recycled.sum()) >= 1:
            yield _RECYCLES(name=each.name, when=when(case, recycled > 1e-6 * each.min), kwh=wasted)
