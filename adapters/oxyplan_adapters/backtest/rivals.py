"""The rivals, each on the same plant and with the same troubles as the service."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from oxyplan.evaluate.known_demand import first_move, foresight
from oxyplan.evaluate.level_controller import LevelController, Tuning
from oxyplan.evaluate.results import SCORED_SECONDS, Demand, RunResult
from oxyplan.evaluate.tuning import best_tuning
from oxyplan.plant.conversion import per_hour
from oxyplan.plant.signals import LEVEL_KEY, key_of
from oxyplan.plant.site import Site
from oxyplan.plant.totals import Floats
from oxyplan.shop.demand import blow_within
from oxyplan.shop.heat_log import LogReplay, Revision
from oxyplan.shop.rules import ShopRules
from oxyplan_adapters.backtest.recording import MINUTE
from oxyplan_adapters.backtest.trial import Run, Trial

# Decides a period's setpoints. Its second argument holds each consumer's mean flow in the last.
Policy = Callable[[Run, dict[str, float]], dict[str, float]]


class Rival(NamedTuple):
    run_result: RunResult
    heats_cast: int


def run_rivals(trial: Trial, on_minute: Callable[[], None]) -> tuple[dict[str, Rival], Tuning]:
    """`on_minute` is called for each minute of the slowest, the plain re-solve."""
    site = trial.site
    idle = _run(trial, lambda run, _: run.setpoints())
    demand, heats = idle.demand(), idle.plant.heats_cast
    tuning, _ = best_tuning(site, demand, idle.setpoints())
    runs = {
        "level_controller": _run(trial, _LevelControl(site, tuning)),
        "plain_resolve": _run(trial, _PlainResolve(trial), on_minute),
    }
    rivals = {name: Rival(run.run_result(), run.plant.heats_cast) for name, run in runs.items()}
    rivals["foresight"] = Rival(foresight(site, demand), heats)
    if trial.as_operated:
        rivals["as_operated"] = Rival(trial.as_operated, heats)
    return rivals, tuning


def _run(trial: Trial, policy: Policy, on_minute: Callable[[], None] = lambda: None) -> Run:
    run, minutes = Run(trial), trial.site.plant.period_seconds // MINUTE
    keys = {name: key_of(name, "flow") for name in trial.site.consumers}
    drawn = trial.past.last_day_nm3_h(trial.site)
    while not run.finished:
        run.write_all(policy(run, drawn))
        drawn = dict.fromkeys(keys, 0.0)
        for _ in range(minutes):
            run.advance()
            on_minute()
            for name, key in keys.items():
                drawn[name] += run.readings[key] / minutes
    return run


class _LevelControl:
    def __init__(self, site: Site, tuning: Tuning) -> None:
        self._site, self._tuning = site, tuning
        self._controller: LevelController | None = None

    def __call__(self, run: Run, drawn_nm3_h: dict[str, float]) -> dict[str, float]:
        total = sum(drawn_nm3_h.values())
        if self._controller is None:
            self._controller = LevelController(self._site, run.setpoints(), self._tuning, total)
        return self._controller.respond(run.readings, total)


class _PlainResolve:
    """Trusts the latest heat plan for 8 hours, and expects the others to draw as they just did."""

    def __init__(self, trial: Trial) -> None:
        self._site = site = trial.site
        self._periods = SCORED_SECONDS // site.plant.period_seconds
        shop = site.steel_shop
        self._rules = ShopRules(
            blow_start_minutes=shop.blow_start_minutes, blow_minutes=shop.blow_minutes
        )
        self._heats = LogReplay(trial.past.log or [])
        self._shop_nm3_h: deque[float] = deque(maxlen=self._periods)

    def __call__(self, run: Run, drawn_nm3_h: dict[str, float]) -> dict[str, float]:
        site, now, live = self._site, run.plant.now, run.setpoints()
        self._heats.extend(run.plant.heat_news())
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
        return first_move(site, expected, live, run.readings[LEVEL_KEY])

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
