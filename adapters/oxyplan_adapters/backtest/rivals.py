"""The rivals, each on the same plant and with the same troubles as the service."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from oxyplan.evaluate.conditions import MINUTE, Conditions, declared_availability
from oxyplan.evaluate.known_demand import first_move, foresight
from oxyplan.evaluate.level_controller import LevelController, Tuning, live_setpoints
from oxyplan.evaluate.policy import Policy, PolicyDriver
from oxyplan.evaluate.results import SCORED_SECONDS, Outcome
from oxyplan.evaluate.tuning import best_tuning
from oxyplan.plant.charges import Array
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.signals import STEEL_SHOP, key_of
from oxyplan.plant.stops import PlannedStop, mean_share
from oxyplan.plant.translation import site_plant
from oxyplan.shop.demand import blow_within
from oxyplan.shop.heat_log import LogReplay, Revision
from oxyplan.shop.rules import ShopRules
from oxyplan_adapters.backtest.site import steered_freely
from oxyplan_adapters.backtest.trial import Run, Trial

LEVEL_CONTROLLER, PLAIN_RESOLVE, FORESIGHT = "level_controller", "plain_resolve", "foresight"


def run_rivals(trial: Trial, on_minute: Callable[[], None]) -> tuple[dict[str, Outcome], Tuning]:
    """`on_minute` is called for each minute of the slowest, the plain re-solve."""
    conditions = conditions_of(trial)
    tuning = tuned_for(trial, conditions)
    outcomes = {LEVEL_CONTROLLER: run_level_controller(trial, tuning).outcome()}
    run = Run(trial)
    outcomes[PLAIN_RESOLVE] = run_policy(trial, _PlainResolve(trial, run), run, on_minute).outcome()
    bound = Outcome.of(conditions, foresight(conditions))
    return outcomes | {FORESIGHT: replace(bound, heats_cast=run.plant.heats_cast)}, tuning


def conditions_of(trial: Trial) -> Conditions:
    """On the simulated plant, those that a run with no controller meets."""
    if trial.operated:
        return trial.operated.conditions
    return run_policy(trial, lambda readings, drawn: {}).conditions()


def tuned_for(trial: Trial, conditions: Conditions) -> Tuning:
    start = live_setpoints(trial.site, trial.new_plant().readings())
    return best_tuning(conditions, start, _usual_nm3_h(trial))


def run_level_controller(trial: Trial, tuning: Tuning) -> Run:
    run = Run(trial)
    controller = LevelController.taking_over(
        trial.site, run.readings(), tuning, _usual_nm3_h(trial)
    )
    return run_policy(trial, controller.respond, run)


def run_policy(
    trial: Trial,
    policy: Policy,
    run: Run | None = None,
    on_minute: Callable[[], None] = lambda: None,
) -> Run:
    run, site = run or Run(trial), steered_freely(trial.site)
    driver = PolicyDriver(site, run, policy, trial.past.last_day_nm3_h(site))
    while not run.finished:
        driver.advance(MINUTE)
        run.writes.clear()  # only the service's are reported
        on_minute()
    return run


def _usual_nm3_h(trial: Trial) -> float:
    return sum(trial.past.last_day_nm3_h(trial.site).values())


class _PlainResolve:
    """Trusts the latest heat plan for 8 hours, and expects the others to draw as they just did."""

    def __init__(self, trial: Trial, run: Run) -> None:
        self._trial, self._plant = trial, run.plant
        self._site = site = trial.site
        self._headers = [header.name for header in site_plant(site).headers]
        self._periods = SCORED_SECONDS // site.plant.period_seconds
        shop = site.steel_shop
        self._rules = ShopRules(
            blow_start_minutes=shop.blow_start_minutes, blow_minutes=shop.blow_minutes
        )
        self._heats = LogReplay(trial.past.log or [])
        self._shop_nm3_h: deque[float] = deque(maxlen=self._periods)

    def __call__(
        self, readings: Mapping[str, float], drawn_nm3_h: Mapping[str, float]
    ) -> dict[str, float]:
        site, now, live = self._site, self._plant.now, live_setpoints(self._site, readings)
        self._heats.extend(self._plant.heat_news())
        self._heats.advance(now)
        stops = [stop for declared_at, stop in self._trial.stops if declared_at <= now < stop.end]
        keys = {name: key_of(name, "level") for name in self._headers}
        expected = Conditions(
            site,
            now,
            self._demand(now, drawn_nm3_h, live, stops),
            self._available(now, readings, stops),
            levels={name: readings[key] for name, key in keys.items() if key in readings},
            setpoints=live,
            prices=self._trial.prices,
            step_seconds=site.plant.period_seconds,
        )
        return first_move(expected)

    def _demand(
        self,
        now: float,
        drawn_nm3_h: Mapping[str, float],
        rates: Mapping[str, float],
        stops: list[PlannedStop],
    ) -> dict[str, Array]:
        site, seconds = self._site, self._site.plant.period_seconds
        shop = sum(drawn_nm3_h[converter.name] for converter in site.converters)
        self._shop_nm3_h.extend([shop] * (1 if self._shop_nm3_h else self._periods))
        demand = {STEEL_SHOP: self._shop(now)} | {
            user.name: np.full(self._periods, drawn_nm3_h[user.name] / rates.get(user.name, 1.0))
            for user in (*site.furnaces, *site.users)
        }
        starts = now + seconds * np.arange(self._periods)
        for name in site.stoppable_users.keys() & {stop.unit for stop in stops}:
            shares = np.array([mean_share(stops, name, at, at + seconds) for at in starts])
            most = np.where(shares < 1, shares * site.stoppable_users[name], np.inf)
            demand[name] = np.minimum(demand[name], most)
        blows = demand.pop(STEEL_SHOP)
        return demand | {each.name: blows / len(site.converters) for each in site.converters}

    def _available(
        self, now: float, readings: Mapping[str, float], stops: list[PlannedStop]
    ) -> dict[str, Array]:
        """A unit that is out with no stop declared is expected to stay out."""
        site = self._site
        most = declared_availability(site, stops, now, site.plant.period_seconds, self._periods)
        for name in (unit.name for units in (site.asus, site.compressors) for unit in units):
            is_declared = name in most and np.isfinite(most[name][0])
            if not (is_declared or readings.get(key_of(name, "running"), True)):
                most[name] = np.zeros(self._periods)
        return most

    def _shop(self, now: float) -> Array:
        """The listed blows, and past the last of them the shop's recent mean."""
        seconds = self._site.plant.period_seconds
        edges, usual = now + seconds * np.arange(self._periods + 1), np.mean(self._shop_nm3_h)
        blows = [self._blow(row) for row in self._heats.standing() if row.oxygen_nm3]
        if not blows:
            return np.full(self._periods, usual)
        begin, length, volume = np.array(blows).T
        drawn = np.clip((edges[:, None] - begin) / length, 0, 1) @ volume
        listed = np.diff(drawn) * per_hour(1, seconds)
        return np.where(edges[:-1] < (begin + length).max(), listed, usual)

    def _blow(self, row: Revision) -> tuple[float, float, float]:
        wait, minutes = blow_within(row.minutes, self._rules)
        return (row.actual_start or row.start) + MINUTE * wait, MINUTE * minutes, row.oxygen_nm3
