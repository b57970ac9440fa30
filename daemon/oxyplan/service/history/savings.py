"""Costs each finished period, beside a level controller that runs in its shadow."""

from collections import defaultdict
from datetime import time
from statistics import fmean

from pydantic import Field

from oxyplan.evaluate.level_controller import LevelController, Tuning
from oxyplan.evaluate.savings import MeasuredPeriod, PeriodComparison, account_of
from oxyplan.plant.accounts import PeriodAccounts, compared
from oxyplan.plant.conversion import SECONDS_PER_HOUR, per_hour
from oxyplan.plant.liquid import LIQUEFIER, TANK
from oxyplan.plant.reviews import TunedController
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.stepping import Trajectory
from oxyplan.ports import Point
from oxyplan.records import Instant, Record
from oxyplan.service.state.constraints import planned_availability
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.state import Part, State
from oxyplan.shop.schedule import Schedule
from oxyplan.shop.shop_state import minute_of

# Below this share of its lowest load, an ASU is not running as any controller would have it.
_RUNNING_SHARE = 0.95


class _Settings(Record):
    """Where the level controller has put things, in the site's order, and what it remembers."""

    loads: tuple[float, ...]
    rates: tuple[float, ...]
    liquefier: float = 0
    smoothed: float


class _Shadow(Record):
    """The level controller's own plant, at the end of the last period that was costed."""

    until: Instant = 0
    settings: _Settings | None = None
    level_nm3: float = 0
    # Of the other headers that store gas.
    levels: dict[str, float] = Field(default_factory=dict)
    drawn_nm3_h: float = 0
    # On a plant with several headers, the same for each.
    drawn_by_header: dict[str, float] = Field(default_factory=dict)
    tuning: Tuning = Tuning()


class _Charged(Record):
    late_minutes: dict[str, int] = Field(default_factory=dict)


class Bookkeeper(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._site = state.setup.site
        self._shadow = StoredRecord(state.recorder, "level_controller", _Shadow())
        self._charged = StoredRecord(state.recorder, "late casts", _Charged())
        # The same in every period, so that gas put into the holder and taken out again cancels.
        self._usual_power_price = 0.0
        if economics := state.setup.site.economics:
            self._usual_power_price = fmean(economics.band_price(time(h, 30)) for h in range(24))

    def cost(self, start: float, period: MeasuredPeriod) -> PeriodAccounts | None:
        """None for a plant with no economics."""
        if (tariff := self._state.prices.tariff) is None:
            return None
        price = tariff.mean(start, start + period.seconds)
        economics = tariff.settings.for_case(
            period.seconds / SECONDS_PER_HOUR, [price], self._usual_power_price
        )
        comparison = PeriodComparison(self._site, economics, period)
        accounts = PeriodAccounts(
            currency=economics.currency,
            actual=account_of(comparison.actual, self._delay_minutes(start)),
            level_controller=account_of(self._run_shadow(start, period, comparison)),
        )
        fields = compared(accounts.actual, accounts.level_controller) | {"power_price": price}
        self._state.journal.record(
            [Point("savings", start, {"currency": accounts.currency}, fields)]
        )
        return accounts

    def retune(self, tuned: TunedController) -> None:
        """A slower smoothing would keep the passing error of a faster one for days."""
        shadow, tuning = self._shadow.value, Tuning(*tuned.tuning)
        if tuning != shadow.tuning:
            usual = {"smoothed": tuned.usual_nm3_h}
            settings = shadow.settings and shadow.settings.model_copy(update=usual)
            self._shadow.save(tuning=tuning, settings=settings)

    def _delay_minutes(self, start: float) -> float:
        """The level controller delays no cast, so what a plan's schedule does counts against it."""
        now = self._clock.now()
        advice = self._state.schedules.in_force(now)
        if advice and advice.levelled:
            return self._state.schedules.following * self._new_lateness(advice, now)
        if (active := self._state.plans.active(start)) is None:
            return 0.0
        proposal = self._state.plans.proposal(active.id)
        minutes = proposal.case.delay_minutes(proposal.scenario(proposal.envelope.scenario))
        return minutes / active.horizon.periods

    def _new_lateness(self, advice: Schedule, now: float) -> int:
        """A late cast stays late in plan after plan. It is charged once, as its heats fall due."""
        due_by = minute_of(now + self._site.plant.period_seconds, advice.origin)
        listed = {task.cast for task in advice.tasks}
        before = {c: late for c, late in self._charged.value.late_minutes.items() if c in listed}
        due = advice.late_casts(before=due_by)
        after = before | {cast: max(late, before.get(cast, 0)) for cast, late in due.items()}
        if after != self._charged.value.late_minutes:
            self._charged.save(late_minutes=after)
        return sum(after.values()) - sum(before.values())

    def _run_shadow(
        self, start: float, period: MeasuredPeriod, comparison: PeriodComparison
    ) -> Trajectory:
        site, shadow, end = self._site, self._shadow.value, start + period.seconds
        asus, furnaces = [a.name for a in site.asus], [q.name for q in site.furnaces]
        last, sizes = shadow.settings, (len(asus), len(furnaces))
        if last and shadow.until == start and (len(last.loads), len(last.rates)) == sizes:
            live = dict(zip(asus + furnaces, last.loads + last.rates, strict=True))
            live = {LIQUEFIER: last.liquefier} | live
            controller = LevelController(site, live, shadow.tuning, last.smoothed)
        else:
            # After a gap, it takes over the plant as it stands.
            controller = LevelController(site, period.setpoints, shadow.tuning)
            shadow = _Shadow(
                level_nm3=period.first_levels[HOLDER], drawn_nm3_h=controller.smoothed_nm3_h
            )
        tank = {} if period.tank_nm3 is None else {TANK: period.tank_nm3}
        known = period.first_levels | shadow.levels | {HOLDER: shadow.level_nm3}
        levels = {name: known[name] for name in site.holders}
        drawn, out = shadow.drawn_by_header or shadow.drawn_nm3_h, self._unavailable(start, period)
        moved = controller.move(levels | tank, drawn, out, period.stopped)
        setpoints = {name: float(value) for name, value in moved.items()}
        rival = comparison.run(setpoints, levels)
        self._shadow.save(
            until=end,
            settings=_Settings(
                loads=tuple(setpoints[name] for name in asus),
                rates=tuple(setpoints[name] for name in furnaces),
                liquefier=setpoints[LIQUEFIER] if site.liquefier else 0.0,
                smoothed=controller.smoothed_nm3_h,
            ),
            level_nm3=rival.levels[HOLDER].item(),
            levels={name: rival.levels[name].item() for name in levels if name != HOLDER},
            drawn_nm3_h=per_hour(rival.demand.item(), period.seconds),
            drawn_by_header=_drawn_by_header(rival, period.seconds) if site.headers else {},
        )
        return rival

    def _unavailable(self, start: float, period: MeasuredPeriod) -> dict[str, float]:
        return {
            asu.name: period.setpoints[asu.name]
            for asu in self._site.asus
            if period.setpoints[asu.name] < _RUNNING_SHARE * asu.min_nm3_h
            or planned_availability(asu, self._state.stops.recent, start, start + period.seconds)
            < 1
        }


def _drawn_by_header(run: Trajectory, seconds: float) -> dict[str, float]:
    drawn: dict[str, float] = defaultdict(float)
    for unit in (unit for unit in run.plant.units if unit.is_rate):
        drawn[unit.source or HOLDER] += per_hour((run.setpoints[unit] * unit.scale).item(), seconds)
    return dict(drawn)
