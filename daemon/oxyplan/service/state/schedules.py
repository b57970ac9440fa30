"""The advice that the shop is given, how far it follows it, and when its blows are expected."""

import math

from oxyplan.records import Record
from oxyplan.safety.audit import AuditEntry
from oxyplan.safety.proposal import TaskForecast
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.heat_plans import HeatPlans
from oxyplan.service.state.plans import PlanBook
from oxyplan.service.state.recorder import Recorder, StoredRecord
from oxyplan.shop.advice import carry_forward, replace_advice, unchanged, with_own_times
from oxyplan.shop.following import ExpectedBlow, Following, expected_blows
from oxyplan.shop.heats import HeatPlan
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule

_MOST_FOLLOWED = 12

# The heat plan's revision, and the period's start.
_Stamp = tuple[int, float]
# A plan's id and one of its scenarios.
_Source = tuple[int, str]


class InForce(Record):
    plan_id: int | None = None
    scenario: str = ""
    # The override that chose it, if no plan did.
    override_id: int | None = None


class _Timetable(Record):
    """Stored, since what is advised today depends on all that was advised before."""

    schedule: Schedule | None = None
    # None where it is no advice, but the heat plan's own times.
    source: _Source | None = None
    stamp: _Stamp | None = None
    following: Following = Following()


def with_forecasts(heats: HeatPlan, forecasts: tuple[TaskForecast, ...]) -> HeatPlan:
    """Scale each task's planned oxygen as its forecast did."""
    factors = {(f.heat, f.stage): f.mean_nm3 / f.planned_nm3 for f in forecasts if f.planned_nm3}
    tasks = tuple(
        task.model_copy(update={"oxygen_nm3": task.oxygen_nm3 * factors[task.heat, task.stage]})
        if (task.heat, task.stage) in factors
        else task
        for task in heats.tasks
    )
    return heats.model_copy(update={"tasks": tasks})


def last_listed_blow(schedule: Schedule) -> float:
    """The last blow's start. After it, the heat plan does not say what the shop will draw."""
    starts = (task.start for task in schedule.tasks if task.oxygen_nm3)
    return (schedule.origin or 0.0) + 60 * max(starts, default=0)


class Schedules:
    def __init__(
        self, setup: PlantSetup, recorder: Recorder, plans: PlanBook, heats: HeatPlans
    ) -> None:
        self._setup = setup
        self._plans = plans
        self._heats = heats
        self._in_force = StoredRecord(recorder, "schedule in force", InForce())
        self._stored = StoredRecord(recorder, "timetable", _Timetable(), replaceable=True)
        self._timetable = self._stored.value
        self._followed: dict[_Source, tuple[_Stamp, Schedule]] = {}
        self._expected: tuple[object, float | None, tuple[ExpectedBlow, ...]] = None, None, ()
        shop = setup.site.steel_shop
        self.rules = ShopRules(**shop.model_dump(include=set(ShopRules.model_fields)))

    @property
    def choice(self) -> InForce:
        return self._in_force.value

    @property
    def following(self) -> float:
        """From 0 to 1: how much of a move that it was advised the shop has lately been making."""
        return self._timetable.following.share

    def put_in_force(self, choice: InForce) -> None:
        if choice != self.choice:
            self._in_force.save(**dict(choice))

    def in_force(self, now: float) -> Schedule | None:
        """The advice for the MES. It outlasts its plan, until the shop is given another."""
        schedule = self.timetable(now)
        return schedule if self._timetable.source else None

    def timetable(self, now: float) -> Schedule | None:
        """The advice in force, or else the heat plan's own times, if it has dates."""
        if self._heats.fault(now):
            return None
        kept, source, stamp = self._timetable, self._source(), self._stamp(now)
        if (kept.source, kept.stamp) != (source, stamp) and (heats := self._listed(source, now)):
            self._bring_up_to_date(heats, source, now)
        return self._timetable.schedule

    def revise(self, levelled: Schedule, now: float, entry: AuditEntry) -> None:
        """Put newly levelled times in place of the advice in force."""
        given, heats = self.in_force(now), self._listed(self._source(), now)
        if given and heats:
            schedule = replace_advice(levelled, given, heats, self.rules, now=now)
            self._stored.save(entry, **dict(self._timetable) | {"schedule": schedule})
            self._timetable = self._stored.value

    def followed(self, plan_id: int, scenario: str, now: float) -> Schedule | None:
        """One of a plan's schedules, brought up to date with the heat plan."""
        source, schedules = (plan_id, scenario), self._plans.proposal(plan_id).schedules
        if scenario not in schedules:
            return None
        if source == self._source() and (advice := self.in_force(now)):
            return advice
        stamp = self._stamp(now)
        made_for, schedule = self._followed.pop(source, (None, schedules[scenario]))
        if made_for != stamp and (heats := self._listed(source, now)):
            if schedule.levelled and self._heats.dated:
                given = self.timetable(now)
                schedule = replace_advice(schedules[scenario], given, heats, self.rules, now=now)
            else:
                schedule = self._carried(schedule, heats, now)
        self._followed[source] = stamp, schedule
        if len(self._followed) > _MOST_FOLLOWED:
            del self._followed[next(iter(self._followed))]
        return schedule

    def if_approved(self, plan_id: int, scenario: str, now: float) -> Schedule | None:
        """What the shop would be told of a plan that is approved now. Its notice still holds."""
        new = self._plans.proposal(plan_id).schedules.get(scenario)
        heats = self._listed((plan_id, scenario), now)
        if not (new and new.levelled and heats and self._heats.dated):
            return self.followed(plan_id, scenario, now)
        wait = max(0, math.ceil((self._plans.get(plan_id).horizon.start - now) / 60))
        rules = self.rules.model_copy(update={"notice_minutes": self.rules.notice_minutes + wait})
        return replace_advice(new, self.timetable(now), heats, rules, now=now)

    def expected(
        self,
        now: float,
        plan_id: int | None = None,
        scenario: str = "",
        *,
        once_approved: bool = False,
    ) -> tuple[ExpectedBlow, ...]:
        """The blows as the shop is expected to start them; with a plan, under its scenario.

        The advice of a plan that is not in force has reached nobody, so it counts for nothing.
        """
        schedule = None if plan_id is None else self.followed(plan_id, scenario, now)
        source = (plan_id, scenario) if plan_id is not None and schedule else self._source()
        heats = self._heats_of(source, now)
        if heats is None:
            return ()
        schedule = schedule or self.timetable(now) or self._as_listed(heats, now)
        given = once_approved or plan_id in (None, self.choice.plan_id)
        following = self.following * given if self._heats.dated else None
        if self._expected[0] is not schedule or self._expected[1] != following:
            self._expected = schedule, following, expected_blows(schedule, heats, following)
        return self._expected[2]

    def _source(self) -> _Source | None:
        plan_id, scenario = self.choice.plan_id, self.choice.scenario
        if plan_id is None or scenario not in self._plans.proposal(plan_id).schedules:
            return None
        return plan_id, scenario

    def _stamp(self, now: float) -> _Stamp:
        return self._heats.revision, self._setup.calendar.period_start(now)

    def _heats_of(self, source: _Source | None, now: float) -> HeatPlan | None:
        return self._heats.current(now, self._plans.get(source[0]).horizon.start if source else 0)

    def _listed(self, source: _Source | None, now: float) -> HeatPlan | None:
        """The heat plan, with each heat's oxygen as the plan forecast it."""
        heats = self._heats_of(source, now)
        if heats and source:
            return with_forecasts(heats, self._plans.proposal(source[0]).task_forecasts)
        return heats

    def _bring_up_to_date(self, heats: HeatPlan, source: _Source | None, now: float) -> None:
        kept, dated = self._timetable, self._heats.dated
        schedule, following = kept.schedule, kept.following
        if schedule and kept.source and (dated or kept.source == source):
            schedule = self._carried(schedule, heats, now)
        else:
            schedule = unchanged(heats, now=now, before=schedule) if dated else None
        if dated and kept.schedule and schedule:
            following = following.after(kept.schedule, schedule, heats)
        if source != kept.source:
            schedule = self._replacing(schedule, source, heats, now)
        self._timetable = _Timetable(
            schedule=schedule, source=source, stamp=self._stamp(now), following=following
        )
        # Most revisions only report progress, which a restart reads from the heat plan again.
        if source != kept.source or not _times_ahead(schedule) <= _times_ahead(kept.schedule):
            self._stored.save_anyway(**dict(self._timetable))

    def _replacing(
        self, given: Schedule | None, source: _Source | None, heats: HeatPlan, now: float
    ) -> Schedule | None:
        if source is None:
            return unchanged(heats, now=now, before=given) if self._heats.dated else None
        new = self._plans.proposal(source[0]).schedules[source[1]]
        if new.levelled and self._heats.dated:
            return replace_advice(new, given, heats, self.rules, now=now)
        return self._carried(self._followed.pop(source, (None, new))[1], heats, now)

    def _as_listed(self, heats: HeatPlan, now: float) -> Schedule:
        """For a heat plan without dates, which only the paper's schedulers can time."""
        from oxyplan.paper.makespan.live import as_listed

        return as_listed(heats, self.rules, now=now)

    def _carried(self, schedule: Schedule, heats: HeatPlan, now: float) -> Schedule:
        if schedule.levelled and self._heats.dated:
            return carry_forward(schedule, heats, self.rules, now=now)
        from oxyplan.paper.makespan.live import follow

        followed = follow(schedule, heats, self.rules, now=now)
        return with_own_times(followed, schedule, heats, now=now) if self._heats.dated else followed


def _times_ahead(schedule: Schedule | None) -> set[tuple[object, ...]]:
    if schedule is None:
        return set()
    ahead = (task for task in schedule.tasks if not task.started)
    return {(schedule.origin, t.key, t.start, t.own_start, t.listed_start) for t in ahead}
