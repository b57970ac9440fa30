"""A trial on the simulated plant, after some days of running that make its history."""

from collections.abc import Mapping
from copy import deepcopy
from datetime import UTC, datetime
from random import Random

import numpy as np

from oxyplan.evaluate.level_controller import resting_setpoints
from oxyplan.plant.equipment import whole_steps
from oxyplan.plant.signals import HOLDER, key_of
from oxyplan.plant.site import Site
from oxyplan.shop.heat_log import Revision
from oxyplan.shop.heats import CASTING, Key
from oxyplan_adapters.backtest.recording import DAY_MINUTES, MINUTE, Recording
from oxyplan_adapters.backtest.site import backtest_site
from oxyplan_adapters.backtest.trial import StepLosses, Trial
from oxyplan_adapters.simulator.description import PlantDescription
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site

START = datetime(2026, 3, 2, 6, tzinfo=UTC).timestamp()
HISTORY_DAYS = 7
_DAY_SECONDS = DAY_MINUTES * MINUTE
# The shop sends what has changed in its plan this often.
_ISSUE_SECONDS = 5 * MINUTE
_HOLD_UPS_A_DAY = 2
_HOLD_UP_MINUTES = (5, 25)


class TroubledPlant:
    """The simulated plant, with its heats held back at times that depend on the seed alone."""

    def __init__(
        self,
        start: float,
        seed: int,
        description: PlantDescription = PAPER,
        *,
        real_slips: bool,
        liquid: bool = False,
    ) -> None:
        self.simulated = SimulatedPlant(
            start, description, seed=seed, real_slips=real_slips, liquid=liquid
        )
        self._chance = Random(f"{seed} hold-ups")
        self._news: list[Revision] = []
        self._cast: set[str] = set()
        self._lost_before = self._lost_so_far()
        self._issue()

    @property
    def now(self) -> float:
        return self.simulated.now

    @property
    def heats_cast(self) -> int:
        return len(self._cast)

    def settle(self, loads_nm3_h: Mapping[str, float]) -> None:
        self.simulated.settle(loads_nm3_h)
        self._cast.clear()

    def advance(self, seconds: float) -> None:
        before, self._lost_before = self.now, self._lost_so_far()
        self.simulated.advance(seconds)
        if self.now // _ISSUE_SECONDS > before // _ISSUE_SECONDS:
            if self._chance.random() < _HOLD_UPS_A_DAY * _ISSUE_SECONDS / _DAY_SECONDS:
                self.simulated.delay_heats(self._chance.uniform(*_HOLD_UP_MINUTES))
            self._issue()

    def _issue(self) -> None:
        changed, struck_out = self.simulated.heat_plan_changes()
        self._news += [Revision(self.now, **task._asdict()) for task in changed]
        self._news += [Revision(self.now, **task._asdict(), cancelled=True) for task in struck_out]
        self._cast |= {task.heat for task in changed if task.stage == CASTING and task.actual_end}

    def readings(self) -> dict[str, float]:
        return self.simulated.readings()

    def losses(self) -> StepLosses:
        """A shortage on any header is booked to the holder."""
        now, before = self._lost_so_far(), self._lost_before
        return StepLosses(
            {name: vented - before.vented[name] for name, vented in now.vented.items()},
            {HOLDER: now.short[HOLDER] - before.short[HOLDER]},
            now.vaporised - before.vaporised,
        )

    def _lost_so_far(self) -> StepLosses:
        plant = self.simulated
        short = {HOLDER: plant.shortage_nm3}
        return StepLosses(plant.vented_nm3_by_header, short, plant.made_up_nm3)

    def set_loop(self, owner: str, value: float) -> None:
        """To an ASU that is run by hand, it is an order for the nearest step."""
        asu = self.simulated.description.asus.get(owner)
        if asu and asu.by_hand:
            steps = whole_steps(asu.min_nm3_h, asu.max_nm3_h, step := asu.by_hand.step_nm3_h)
            self.simulated.order(owner, step * min(max(round(value / step), steps[0]), steps[-1]))
        else:
            self.simulated.set_loop(owner, value)

    def pass_on(self, asu: str, load_nm3_h: float, start: float) -> bool:
        self.simulated.order(asu, load_nm3_h, start)
        return True

    def heat_news(self) -> list[Revision]:
        news, self._news = self._news, []
        return news

    def follow(self, times: Mapping[Key, float]) -> None:
        self.simulated.follow(times)


def simulator_site(description: PlantDescription = PAPER, *, economics: bool = False) -> Site:
    document = simulated_site("", description, economics=economics)
    return Site.model_validate({key: document[key] for key in document.keys() - {"opcua"}})


def record(plant: TroubledPlant, site: Site, days: float) -> Recording:
    """Run the plant on with no controller, and keep its demand and its heat log."""
    start, keys, rows = plant.now, [key_of(name, "flow") for name in site.consumers], []
    for _ in range(round(days * DAY_MINUTES)):
        plant.advance(MINUTE)
        readings = plant.readings()
        rows.append([readings[key] for key in keys])
    flows = dict(zip(site.consumers, np.array(rows).reshape(-1, len(keys)).T, strict=True))
    return Recording(start, flows, plant.heat_news())


def simulated_trial(
    days: float,
    seed: int = 0,
    description: PlantDescription = PAPER,
    *,
    follows: bool = False,
    real_slips: bool = False,
    economics: bool = False,
    history_days: float = HISTORY_DAYS,
) -> Trial:
    site, notes = backtest_site(simulator_site(description, economics=economics))
    plant = TroubledPlant(
        START - history_days * _DAY_SECONDS,
        seed,
        description,
        real_slips=real_slips,
        liquid=economics,
    )
    past = record(plant, site, history_days)
    resting = resting_setpoints(site, sum(past.last_day_nm3_h(site).values()))
    plant.settle({asu.name: resting[asu.name] for asu in site.asus})
    if follows:
        notes.append(
            "The shop follows oxyplan's schedules. For the rivals it keeps its own times, "
            "so oxyplan can score above foresight."
        )
    seconds = site.plant.period_seconds
    end = START + max(1, round(days * _DAY_SECONDS / seconds)) * seconds
    return Trial(site, past, START, end, lambda: deepcopy(plant), shop_follows=follows, notes=notes)
