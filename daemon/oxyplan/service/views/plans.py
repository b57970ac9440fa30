"""A plan in the plant's units and absolute time, as people and the MES read it."""

from statistics import fmean
from typing import Literal

from oxyplan.errors import InputError
from oxyplan.messages import Phrase, Text
from oxyplan.optimise.plan.envelope import Range
from oxyplan.optimise.plan.result import Alternative
from oxyplan.plant.case import Case
from oxyplan.plant.economics import Cost
from oxyplan.plant.signals import SCHEDULE
from oxyplan.records import Record
from oxyplan.safety.chance_wording import explanation_with_chance
from oxyplan.safety.lifecycle import PlanRecord, PlanState
from oxyplan.safety.proposal import Proposal, TaskForecast, UserForecast
from oxyplan.service.state.state import Part
from oxyplan.service.trimming.outlook import HeaderView, header_views
from oxyplan.service.views.schedules import ScheduleView, live_view, schedule_view

_DAY_SECONDS = 86_400
_LONGEST_LISTING_DAYS = 92

_TOO_LONG = Phrase("plan.listing_too_long", "ask for at most {days} days at a time")


class Option(Record):
    """One scenario of a plan, and how it would fare."""

    outcome: Alternative
    chosen: bool
    demand_nm3_h: tuple[float, ...]
    schedule: ScheduleView | None


class Difference(Record):
    """The mean over the horizon, here and in the plan in force."""

    loop: str
    in_force: float
    proposed: float


class PlanView(Record):
    """Lists have one entry for each period. Levels are at the period's end."""

    record: PlanRecord
    status: Literal["optimal", "best_effort", "infeasible"]
    # What becomes of the holder, in one sentence. It is also the first of `explanation`.
    headline: Text
    explanation: tuple[Text, ...]
    notes: tuple[Text, ...]
    risk: float
    # Of touching a limit before the horizon ends. None in plans from before 0.2.
    limit_chance: float | None
    start_level_nm3: float
    level_nm3: tuple[float, ...]
    protection_nm3: tuple[float, ...]
    # At all headers. The next two are the holder's.
    lost_nm3: float
    vent_nm3: tuple[float, ...]
    makeup_nm3: tuple[float, ...]
    supply_nm3_h: tuple[float, ...]
    demand_nm3_h: tuple[float, ...]
    setpoints: dict[str, tuple[float, ...]]
    envelope: dict[str, Range]
    schedule: int | None
    options: tuple[Option, ...]
    forecasts: dict[str, UserForecast]
    task_forecasts: tuple[TaskForecast, ...]
    compared_with: int | None
    differences: tuple[Difference, ...]
    # With economics. The price is per kWh.
    cost: Cost | None
    power_price: tuple[float, ...] | None
    # The headers other than the holder, and each compressor's and let-down valve's flow.
    headers: dict[str, HeaderView]
    links_nm3_h: dict[str, tuple[float, ...]]
    # Of an open plan: the task times that the shop is given, or would be if it were approved now.
    advice: ScheduleView | None = None


class PlanViews(Part):
    def count(self) -> int:
        """How many have been made, which is the newest one's id."""
        return self._state.store.next_plan_id() - 1

    def ending_between(self, start: float | None, end: float | None) -> list[PlanRecord]:
        """By default, a day either side of now."""
        now = self._clock.now()
        start, end = start or now - _DAY_SECONDS, end or now + _DAY_SECONDS
        if end - start > _LONGEST_LISTING_DAYS * _DAY_SECONDS:
            raise InputError(_TOO_LONG(days=_LONGEST_LISTING_DAYS))
        return self._state.store.plans(start, end)

    def case(self, plan_id: int) -> Case:
        return self._state.plans.proposal(plan_id).case

    def stored(self, plan_id: int) -> PlanView:
        record, proposal = self._state.plans.get(plan_id), self._state.plans.proposal(plan_id)
        advice = self._advice(record, proposal.plan.scenario) if record.is_open else None
        return self.of(record, proposal).model_copy(update={"advice": advice})

    def _advice(self, record: PlanRecord, scenario: str | None) -> ScheduleView | None:
        schedules = self._state.schedules
        times = schedules.followed if record.state is PlanState.ACTIVE else schedules.if_approved
        schedule = times(record.id, scenario or "", self._clock.now())
        return live_view(self._state, schedule) if schedule else None

    def of(self, record: PlanRecord, proposal: Proposal) -> PlanView:
        plan, case = proposal.plan, proposal.case
        setpoints = proposal.setpoints()
        chosen = proposal.chosen_schedule
        active = self._state.plans.active(self._clock.now())
        rival = active if active and record.is_open and active.id != record.id else None
        explanation = explanation_with_chance(proposal)
        return PlanView(
            record=record,
            status=plan.status,
            headline=explanation[0],
            explanation=explanation,
            notes=proposal.notes,
            risk=case.risk,
            limit_chance=proposal.limit_chance,
            start_level_nm3=case.gasholder.level,
            level_nm3=plan.level,
            protection_nm3=plan.protection,
            lost_nm3=plan.lost_nm3,
            supply_nm3_h=proposal.supply_nm3_h(),
            demand_nm3_h=proposal.flows(plan.demand),
            setpoints=setpoints,
            envelope=proposal.ranges(),
            schedule=chosen.capacity if chosen else None,
            options=tuple(_option(proposal, outcome) for outcome in plan.alternatives),
            forecasts=proposal.forecasts,
            task_forecasts=proposal.task_forecasts,
            cost=plan.cost,
            headers=_headers(proposal),
            vent_nm3=plan.vent,
            makeup_nm3=plan.makeup,
            links_nm3_h={name: proposal.flows(each) for name, each in plan.links.items()},
            power_price=case.economics and case.economics.power_price,
            compared_with=rival.id if rival else None,
            differences=self._differences(proposal, record, rival) if rival else (),
        )

    def _differences(
        self, proposal: Proposal, record: PlanRecord, rival: PlanRecord
    ) -> tuple[Difference, ...]:
        other = self._state.plans.proposal(rival.id)
        # Where the two overlap, compare like with like.
        overlap = rival.horizon.covers(record.horizon.start)
        first = rival.horizon.period_at(record.horizon.start) if overlap else 0
        theirs = other.setpoints()
        differences = [
            Difference(loop=name, in_force=fmean(theirs[name][first:]), proposed=fmean(path))
            for name, path in proposal.setpoints().items()
            if name in theirs
        ]
        if proposal.chosen_schedule and other.chosen_schedule:
            numbers = other.chosen_schedule.capacity, proposal.chosen_schedule.capacity
            differences.append(Difference(loop=SCHEDULE, in_force=numbers[0], proposed=numbers[1]))
        return tuple(differences)


def _headers(proposal: Proposal) -> dict[str, HeaderView]:
    starts = {each.name: each.gasholder.level for each in proposal.case.headers if each.gasholder}
    return {
        name: view.model_copy(update={"start_level_nm3": starts.get(name)})
        for name, view in header_views(proposal.plan.headers).items()
    }


def _option(proposal: Proposal, outcome: Alternative) -> Option:
    schedule = proposal.schedules.get(outcome.scenario)
    return Option(
        outcome=outcome,
        chosen=outcome.scenario == proposal.plan.scenario,
        demand_nm3_h=proposal.flows(proposal.scenario(outcome.scenario).demand),
        schedule=schedule_view(schedule) if schedule else None,
    )
