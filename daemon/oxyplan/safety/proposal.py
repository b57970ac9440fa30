"""All that is stored with a plan: its input, its result, and what the input was made from."""

from collections.abc import Iterable

from oxyplan.messages import Text
from oxyplan.optimise.plan.envelope import Envelope, Range
from oxyplan.optimise.plan.result import Plan
from oxyplan.plant.case import Case, Scenario
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.records import Record
from oxyplan.shop.schedule import Schedule


class UserForecast(Record):
    mean_nm3_h: float
    lower_nm3_h: float
    upper_nm3_h: float
    method: Text


class TaskForecast(Record):
    heat: str
    stage: str
    planned_nm3: float
    mean_nm3: float
    sd_nm3: float


class Proposal(Record):
    case: Case
    plan: Plan
    envelope: Envelope
    # By scenario name. Empty where the shop's demand was forecast for want of a heat plan.
    schedules: dict[str, Schedule]
    forecasts: dict[str, UserForecast]
    task_forecasts: tuple[TaskForecast, ...] = ()
    notes: tuple[Text, ...] = ()
    # The chance that the holder touches a limit before the horizon ends.
    limit_chance: float | None = None

    def scenario(self, name: str) -> Scenario:
        return next(scenario for scenario in self.case.scenarios if scenario.name == name)

    @property
    def chosen_schedule(self) -> Schedule | None:
        return self.schedules.get(self.envelope.scenario)

    def flows(self, volumes_nm3: Iterable[float]) -> tuple[float, ...]:
        return tuple(per_hour(volume, self.case.period_minutes * 60) for volume in volumes_nm3)

    def supply_nm3_h(self) -> tuple[float, ...]:
        return self.flows(map(sum, zip(*self.plan.loads.values(), strict=True)))

    def setpoints(self) -> dict[str, tuple[float, ...]]:
        """The planned value of each loop but the schedule, in each period and the loop's unit."""
        loads = {name: self.flows(path) for name, path in self.plan.loads.items()}
        liquefier = {LIQUEFIER: self.flows(self.plan.liquefied)} if self.plan.liquefied else {}
        return loads | self.plan.rate_paths | liquefier

    def ranges(self) -> dict[str, Range]:
        """The envelope, in the loops' units."""
        flows = {name: self.flows((r.low, r.high)) for name, r in self.envelope.loads.items()}
        loads = {name: Range(low=low, high=high) for name, (low, high) in flows.items()}
        return loads | self.envelope.rates
