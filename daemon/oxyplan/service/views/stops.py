"""The planned stops that are under way or still to come, and the ASUs that are out."""

from oxyplan.plant.stops import PlannedStop
from oxyplan.ports import Clock
from oxyplan.records import Instant, Record
from oxyplan.service.state.stops import PlannedStops
from oxyplan.service.state.unit_status import UnitStatus


class StopList(Record):
    # All that a stop can be declared for.
    units: tuple[str, ...]
    stops: tuple[PlannedStop, ...]


class AsuOut(Record):
    name: str
    # When plans count on it again, and who said so if it is not a planned stop's end.
    due_back: Instant | None
    given_by: str | None


class StopViews:
    def __init__(self, clock: Clock, stops: PlannedStops, units: UnitStatus) -> None:
        self._units = units
        self._clock = clock
        self._stops = stops

    def pending(self) -> StopList:
        stops = self._stops.pending(self._clock.now())
        return StopList(units=tuple(self._stops.units), stops=tuple(stops))

    def outages(self) -> tuple[AsuOut, ...]:
        returns = self._stops.returns
        given_by = {each.unit: each.by for each in returns.given}
        return tuple(
            AsuOut(name=name, due_back=returns.counted_on.get(name), given_by=given_by.get(name))
            for name in sorted(self._units.out)
        )
