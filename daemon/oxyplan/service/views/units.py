"""Each configured unit that makes or draws oxygen, with its flow, for the plant's diagram."""

from typing import Literal

from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.records import Record
from oxyplan.safety.image import Image
from oxyplan.service.views.loops import Reading, reading_of

Kind = Literal["asu", "furnace", "user", "converter"]
# A continuous user has no configured maximum.
_USER_HEADROOM = 1.5


class UnitFlow(Record):
    name: str
    kind: Kind
    flow_nm3_h: Reading
    # The top of its scale.
    full_nm3_h: float


def unit_flows(site: Site, image: Image) -> tuple[UnitFlow, ...]:
    def unit(name: str, kind: Kind, full_nm3_h: float) -> UnitFlow:
        reading = reading_of(key_of(name, "flow"), image)
        return UnitFlow(name=name, kind=kind, flow_nm3_h=reading, full_nm3_h=full_nm3_h)

    return (
        *(unit(asu.name, "asu", asu.max_nm3_h) for asu in site.asus),
        *(unit(f.name, "furnace", f.nominal_nm3_h * f.max_rate) for f in site.furnaces),
        *(unit(user.name, "user", user.nominal_nm3_h * _USER_HEADROOM) for user in site.users),
        *(unit(each.name, "converter", each.max_nm3_h) for each in site.converters),
    )
