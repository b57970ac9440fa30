"""Keeps the last outlook over the week, and knows when it has gone stale."""

from collections.abc import Iterator
from typing import NamedTuple

from oxyplan.errors import NotFoundError
from oxyplan.messages import Message, Phrase
from oxyplan.optimise.week.problem import WeekOutlook, WeekProblem
from oxyplan.plant.power_prices import PowerTariff
from oxyplan.plant.stops import PlannedStop
from oxyplan.safety.image import Image
from oxyplan.service.planning.week_inputs import WeekInputs
from oxyplan.service.runner import Job, JobRunner, Priority
from oxyplan.service.solving import with_fallback
from oxyplan.service.state.state import Part, State

_HOUR = 3600
# Of the tank's capacity. A delivery or a sale moves its level by more.
_TANK_MOVED_SHARE = 0.05

_NONE_YET = Phrase("week.none_yet", "the week has not been worked out yet")
_STALE = Phrase("week.stale", "This advice is out of date: {changes:and}. Work it out again.")
_STOPS = Phrase("week.stale.stops", "the planned stops have changed")
_PRICES = Phrase("week.stale.prices", "the prices of power have changed")
_OUT = Phrase("week.stale.out", "{name} has stopped")
_BACK = Phrase("week.stale.back", "{name} is back")
_TANK = Phrase("week.stale.tank", "the tank's level has changed")
_OLD = Phrase("week.stale.old", "it was worked out {age:duration} ago")


def run_week(week: WeekProblem) -> WeekOutlook:
    """It runs in a worker process, which alone imports the solver."""
    from oxyplan.optimise.week.outlook import week_outlook

    return with_fallback(week.site.planning, lambda solver: week_outlook(week, solver=solver))[0]


class _Basis(NamedTuple):
    """What an outlook rests on, beyond the slow means of demand."""

    time: float
    stops: tuple[PlannedStop, ...]
    tariff: PowerTariff | None
    stopped: dict[str, float]
    tank_nm3: float | None


class WeekPlanner(Part):
    def __init__(self, state: State, runner: JobRunner) -> None:
        super().__init__(state)
        self._runner = runner
        self._inputs = WeekInputs(state)
        self._asked: tuple[_Basis, Job[WeekOutlook]] | None = None
        self._answered: tuple[_Basis, WeekOutlook] | None = None

    def note_stops_and_starts(self, now: float) -> None:
        self._inputs.note_stops_and_starts(now)

    async def outlook(self) -> WeekOutlook:
        """It is worked out anew in each hour, and whenever the last has gone stale."""
        image, asked, hour = self._state.readings.image(), self._asked, self._inputs.hour_start
        if (
            asked is None
            or asked[1].failed
            or hour(asked[0].time) != hour(image.now)
            or any(self._changes(asked[0], self._basis(image)))
        ):
            seconds = 4 * self._setup.site.planning.time_limit_seconds
            job = self._runner.submit(run_week, self._inputs.problem(image), seconds, Priority.WEEK)
            self._asked = asked = self._basis(image), job
        self._answered = asked[0], await self._runner.result(asked[1])
        # Things may have changed while it was being worked out.
        return self.last_outlook()

    def last_outlook(self) -> WeekOutlook:
        if self._answered is None:
            raise NotFoundError(_NONE_YET())
        basis, outlook = self._answered
        if changes := list(self._changes(basis, self._basis(self._state.readings.image()))):
            advice = _STALE(changes=changes), *outlook.advice
            return outlook.model_copy(update={"stale": True, "advice": advice})
        return outlook

    def _basis(self, image: Image) -> _Basis:
        state = self._state
        stops, tank_nm3 = state.stops.expected(image.now), state.constraints.tank_nm3(image)
        return _Basis(image.now, stops, state.prices.tariff, self._inputs.stopped, tank_nm3)

    def _changes(self, then: _Basis, now: _Basis) -> Iterator[Message]:
        if then.stops != now.stops:
            yield _STOPS()
        if then.tariff != now.tariff:
            yield _PRICES()
        yield from (_OUT(name=n) for n, at in now.stopped.items() if then.stopped.get(n) != at)
        yield from (_BACK(name=name) for name in then.stopped if name not in now.stopped)
        if (liquid := self._setup.site.liquid) and now.tank_nm3 is not None:
            most = _TANK_MOVED_SHARE * liquid.capacity_nm3
            if then.tank_nm3 is None or abs(now.tank_nm3 - then.tank_nm3) > most:
                yield _TANK()
        if (age := now.time - then.time) >= _HOUR:
            yield _OLD(age=age)
