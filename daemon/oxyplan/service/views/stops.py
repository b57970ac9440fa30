"""The planned stops that are under way or still to come, and the ASUs that are out."""

from oxyplan.plant.stops import PlannedStop
from oxyplan.records import Instant, Record
from oxyplan.service.state.state import Part


class StopList(Record):
    # All that a stop can be declared for.
    units: tuple[str, ...]
    stops: tuple[PlannedStop, ...]
    # The latest that took place and are over.
    ended: tuple[PlannedStop, ...]


class AsuOut(Record):
    name: str
    # When plans count on it again, and who said so if it is not a planned stop's end.
    due_back: Instant | None
    given_by: str | None


class StopViews(Part):
    def pending(self) -> StopList:
        book, now = self._state.stops, self._clock.now()
        return StopList(
            units=tuple(book.units),
            stops=tuple(book.pending(now)),
            ended=tuple(stop for stop in book.recent if stop.start < stop.until <= now),
        )

    def outages(self) -> tuple[AsuOut, ...]:
        returns = self._state.stops.returns
        given_by = {each.unit: each.by for each in returns.given}
        return tuple(
            AsuOut(name=name, due_back=returns.counted_on.get(name), given_by=given_by.get(name))
            for name in sorted(self._state.units.out)
        )
