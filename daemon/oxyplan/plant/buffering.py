"""Which stores take up an error in a header's balance, and at which limits gas is really lost."""

import math
from dataclasses import replace

from oxyplan.plant.kinds.user import CONVERTER
from oxyplan.plant.network import Header, Plant, Steering, Unit


def links_that_hold(plant: Plant, header: str, steering: Steering) -> list[Unit]:
    """The compressors that take this header's surplus, or the valves that cover its deficit."""
    gas = {each.name for each in plant.headers if not each.is_liquid}
    return [
        unit
        for unit in plant.automatic
        if unit.steering is steering
        and {unit.source, unit.destination} <= gas
        and header == (unit.source if steering is Steering.TAKES_SURPLUS else unit.destination)
    ]


def _stores_behind(plant: Plant, header: str, steering: Steering) -> dict[str, float]:
    links, shares = links_that_hold(plant, header, steering), dict[str, float]()
    for link in links:
        (other,) = link.feeds.keys() - {header}
        for name, share in plant.buffer_shares(other, (header,)).items():
            if name != header:
                shares[name] = shares.get(name, 0.0) + share * link.high
    return {name: share / sum(link.high for link in links) for name, share in shares.items()}


def losing_limits(plant: Plant, holder: Header) -> Header:
    """Without a limit at which another store takes over, since touching that loses nothing."""
    is_fed = _stores_behind(plant, holder.name, Steering.COVERS_DEFICIT)
    is_drained = _stores_behind(plant, holder.name, Steering.TAKES_SURPLUS)
    return replace(
        holder, min=-math.inf if is_fed else holder.min, max=math.inf if is_drained else holder.max
    )


def exposure(plant: Plant, user: Unit, holder: str) -> float:
    """The share of an error in a user's demand that a holder must have room for.

    A store that stands at its limit passes the error on, so the next one needs that room too.
    """
    total = 0.0
    for header, drawn in user.feeds.items():
        for store, share in plant.buffer_shares(header).items():
            onward = (
                _stores_behind(plant, store, steering).get(holder, 0.0)
                for steering in (Steering.TAKES_SURPLUS, Steering.COVERS_DEFICIT)
            )
            total += abs(drawn) * share * (1.0 if store == holder else max(onward))
    return total


def shop_exposure(plant: Plant, holder: str) -> float:
    return sum(exposure(plant, shop, holder) for shop in plant.of_kind(CONVERTER))
