"""The liquid plant, now."""

from oxyplan.plant.liquid import LIQUEFIER, TANK_LEVEL_KEY, VAPORISER
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.records import Record
from oxyplan.safety.image import Image


class LiquidStatus(Record):
    """A reading is None where it has no tag, or cannot be trusted."""

    level_nm3: float | None
    capacity_nm3: float
    reserve_nm3: float
    # For how long the tank could stand in for the largest ASU.
    cover_hours: float | None
    vaporiser_nm3_h: float | None
    vaporiser_capacity_nm3_h: float
    liquefier_nm3_h: float | None
    liquefier_capacity_nm3_h: float | None


def liquid_status(site: Site, image: Image) -> LiquidStatus | None:
    if site.liquid is None:
        return None
    level = image.values.get(TANK_LEVEL_KEY)
    return LiquidStatus(
        level_nm3=level,
        capacity_nm3=site.liquid.capacity_nm3,
        reserve_nm3=site.reserve_nm3,
        cover_hours=None if level is None else max(0.0, level) / site.largest_asu_nm3_h,
        vaporiser_nm3_h=image.values.get(key_of(VAPORISER, "flow"))
        if site.liquid.vaporiser_flow
        else None,
        vaporiser_capacity_nm3_h=site.liquid.vaporiser_nm3_h,
        liquefier_nm3_h=image.values.get(key_of(LIQUEFIER, "flow")) if site.liquefier else None,
        liquefier_capacity_nm3_h=site.liquefier.max_nm3_h if site.liquefier else None,
    )
