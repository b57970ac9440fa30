"""The last good heat plan, and each plan's schedule as the shop has really run it."""

from oxyplan.control.alarms import Code
from oxyplan.control.audit import SERVICE
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.site import Site
from oxyplan.records import Instant, Record
from oxyplan.service.context import Context
from oxyplan.service.ledger import Kept
from oxyplan.service.plan_book import PlanBook
from oxyplan.service.proposal import TaskForecast
from oxyplan.steelshop.demand import demand_curve
from oxyplan.steelshop.heats import HeatPlan
from oxyplan.steelshop.live import follow
from oxyplan.steelshop.rules import ShopRules
from oxyplan.steelshop.schedule import Schedule

_MOST_FOLLOWED = 12


class _Received(Record):
    heats: HeatPlan | None = None
    at: Instant = 0
    by: str = SERVICE
    # Whether the source gave minutes, which were then counted from a start chosen here.
    anchored: bool = False


class _InForce(Record):
    plan_id: int | None = None
    scenario: str = ""


def rules_of(site: Site) -> ShopRules:
    return ShopRules(**site.steel_shop.model_dump(include=set(ShopRules.model_fields)))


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


class HeatDesk:
    def __init__(self, context: Context, plans: PlanBook) -> None:
        self._context = context
        self._plans = plans
        self._received = Kept(context.ledger, "heat plan", _Received())
        self._in_force = Kept(context.ledger, "schedule in force", _InForce())
        self._followed: dict[tuple[int, str], tuple[object, Schedule]] = {}
        self._ends_at = self._find_end()
        self.rules = rules_of(context.site)
        self.revision = 0

    @property
    def last_good(self) -> HeatPlan | None:
        return self._received.value.heats

    def accept(self, heats: HeatPlan, made_at: float, actor: str = SERVICE) -> None:
        before = self._received.value
        if actor == SERVICE != before.by and made_at < before.at:
            return  # an older file must not undo what was sent through the API
        anchored = heats.origin is None
        if anchored:
            unchanged = before.anchored and before.heats and before.heats.tasks == heats.tasks
            origin = before.heats.origin if unchanged and before.heats else self._minute_zero()
            heats = heats.model_copy(update={"origin": origin})
        entries = []
        # A live file changes with every blow; only a new set of heats is worth an audit entry.
        if actor != SERVICE or _heat_names(heats) != _heat_names(before.heats):
            detail = f"{len(_heat_names(heats))} heats"
            entries.append(self._context.ledger.entry("heats.received", "", detail, actor=actor))
        self._received.save(*entries, heats=heats, at=made_at, by=actor, anchored=anchored)
        self._ends_at = self._find_end()
        self.revision += heats != before.heats

    def fault(self, now: float) -> str | None:
        """Why there is no heat plan to rely on."""
        received = self._received.value
        stale_hours = self._context.site.steel_shop.stale_hours
        if received.heats is None:
            return "There is no heat plan"
        if now - received.at > stale_hours * 3600:
            return f"The heat plan is over {stale_hours:g} hours old"
        return "Every heat in the heat plan is in the past" if now > self._ends_at else None

    def current(self, now: float) -> HeatPlan | None:
        return None if self.fault(now) else self.last_good

    def report(self, now: float) -> None:
        fault = self.fault(now) if self._context.site.converters else None
        message = f"{fault}; the steel shop's demand is forecast instead." if fault else None
        self._context.alarms.set(Code.HEAT_PLAN_MISSING, message)

    def put_in_force(self, plan_id: int | None, scenario: str = "") -> None:
        if self._in_force.value != _InForce(plan_id=plan_id, scenario=scenario):
            self._in_force.save(plan_id=plan_id, scenario=scenario)

    def in_force(self, now: float) -> Schedule | None:
        """It outlasts its plan: the shop keeps to a schedule until it is given another."""
        chosen = self._in_force.value
        if chosen.plan_id is None or self.fault(now):
            return None
        return self.followed(chosen.plan_id, chosen.scenario, now)

    def followed(self, plan_id: int, scenario: str, now: float) -> Schedule | None:
        proposal = self._plans.proposal(plan_id)
        if scenario not in proposal.schedules:
            return None
        stamp = self.revision, self._context.calendar.period_start(now)
        key = plan_id, scenario
        made_for, schedule = self._followed.pop(key, (None, proposal.schedules[scenario]))
        heats = self.current(now)
        if made_for != stamp and heats:
            heats = with_forecasts(heats, proposal.task_forecasts)
            schedule = follow(schedule, heats, self.rules, now=now)
        self._followed[key] = stamp, schedule
        if len(self._followed) > _MOST_FOLLOWED:
            del self._followed[next(iter(self._followed))]
        return schedule

    def demand(
        self, plan_id: int, scenario: str, horizon: Horizon, now: float
    ) -> tuple[float, ...]:
        """The shop's demand under a plan's scenario, by what is known now."""
        schedule = self.followed(plan_id, scenario, now)
        if schedule is None:
            return self._plans.proposal(plan_id).scenario(scenario).demand
        return demand_curve(
            schedule, self.rules, horizon.start, horizon.period_seconds, horizon.periods
        )

    def _minute_zero(self) -> float:
        """The start of the horizon being planned: the coming one once its lead time has begun."""
        now = self._context.clock.now()
        horizon = self._context.calendar.horizon_at(now)
        lead_seconds = self._context.site.planning.lead_minutes * 60
        return horizon.end if now >= horizon.end - lead_seconds else horizon.start

    def _find_end(self) -> float:
        heats = self.last_good
        if heats is None or heats.origin is None or not heats.tasks:
            return 0.0
        ends = (
            (task.start if task.actual_start is None else task.actual_start) + task.minutes
            for task in heats.tasks
        )
        return heats.origin + 60 * max(ends)


def _heat_names(heats: HeatPlan | None) -> set[str]:
    return {task.heat for task in heats.tasks} if heats else set()
