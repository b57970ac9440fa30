"""The rivals, each on the same plant and with the same troubles as the service."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from oxyplan.evaluate.known_demand import first_move, foresight
from oxyplan.evaluate.level_controller import LevelController, Tuning, live_setpoints
from oxyplan.evaluate.policy import Policy, PolicyDriver
from oxyplan.evaluate.results import SCORED_SECONDS, Demand, RunResult
from oxyplan.evaluate.tuning import best_tuning
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.signals import LEVEL_KEY
from oxyplan.plant.totals import Floats
from oxyplan.shop.demand import blow_within
from oxyplan.shop.heat_log import LogReplay, Revision
from oxyplan.shop.rules import ShopRules
from oxyplan_adapters.backtest.recording import MINUTE
from oxyplan_adapters.backtest.trial import Run, Trial


class Rival(NamedTuple):
    run_result: RunResult
    heats_cast: int


def run_rivals(trial: Trial, on_minute: Callable[[], None]) -> tuple[dict[str, Rival], Tuning]:
    """`on_minute` is called for each minute of the slowest, the plain re-solve."""
    site = trial.site
    idle = run_policy(trial, lambda readings, drawn: {})
    demand, heats = idle.demand(), idle.plant.heats_cast
    tuning, _ = best_tuning(site, demand, live_setpoints(site, idle.readings()))
    resolving = Run(trial)
    runs = {
        "level_controller": run_level_controller(trial, tuning),
        "plain_resolve": run_policy(trial, _PlainResolve(trial, resolving), resolving, on_minute),
    }
    rivals = {name: Rival(run.run_result(), run.plant.heats_cast) for name, run in runs.items()}
    rivals["foresight"] = Rival(foresight(site, demand), heats)
    if trial.as_operated:
        rivals["as_operated"] = Rival(trial.as_operated, heats)
    return rivals, tuning


def run_level_controller(trial: Trial, tuning: Tuning) -> Run:
    run, usual_nm3_h = Run(trial), sum(trial.past.last_day_nm3_h(trial.site).values())
    controller = LevelController.taking_over(trial.site, run.readings(), tuning, usual_nm3_h)
    return run_policy(trial, controller.respond, run)


def run_policy(
    trial: Trial,
    policy: Policy,
    run: Run | None = None,
    on_minute: Callable[[], None] = lambda: None,
) -> Run:
    run = run or Run(trial)
    driver = PolicyDriver(trial.site, run, policy, trial.past.last_day_nm3_h(trial.site))
    while not run.finished:
        driver.advance(MINUTE)
        on_minute()
    return run


class _PlainResolve:
    """Trusts the latest heat plan for 8 hours, and expects the others to draw as they just did."""

    def __init__(self, trial: Trial, run: Run) -> None:
        self._plant = run.plant
        self._site = site = trial.site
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
        shop = sum(drawn_nm3_h[converter.name] for converter in site.converters)
        self._shop_nm3_h.extend([shop] * (1 if self._shop_nm3_h else self._periods))
        furnaces = np.array([drawn_nm3_h[each.name] / live[each.name] for each in site.furnaces])
        expected = Demand(
            now,
            site.plant.period_seconds,
            np.repeat(furnaces[:, None], self._periods, axis=1),
            self._shop(now) + sum(drawn_nm3_h[user.name] for user in site.users),
        )
        return first_move(site, expected, live, readings[LEVEL_KEY])

    def _shop(self, now: float) -> Floats:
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
