"""Whether the plant has moved away from what a plan assumed."""

from collections import defaultdict, deque
from collections.abc import Iterator
from functools import partial
from itertools import accumulate

import numpy as np

from oxyplan.messages import Message, Phrase
from oxyplan.optimise.plan.reachability import PlanOffset, limit_out_of_reach
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.level_phrase import LevelPhrase
from oxyplan.plant.signals import HOLDER, LEVEL_KEY
from oxyplan.plant.translation import gasholder_of
from oxyplan.safety.image import Image
from oxyplan.safety.lifecycle import PlanRecord
from oxyplan.service.history.shop_demand import ShopDemand
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.outlook import Outlook

# A blow that slips comes back within the hour, and is no change of plan.
_SLIP_SECONDS = 3600
# A loop that changes hands this often within this time is flapping.
_FLAPS, _FLAP_SECONDS = 3, 600

_OVERRIDES = Phrase("plan.cause.overrides", "the overrides changed")
_LEVEL = LevelPhrase(
    Phrase("plan.cause.level", "the level is over {gap:volume} from what the plan assumed"),
    Phrase("plan.cause.pressure", "the pressure is over {gap} from what the plan assumed"),
)
_DRAWS_MORE = Phrase(
    "plan.cause.draws_more", "the heat plan changed: the shop will draw {gap:volume} more"
)
_DRAWS_LESS = Phrase(
    "plan.cause.draws_less", "the heat plan changed: the shop will draw {gap:volume} less"
)
_BROKEN = {
    "minimum": Phrase(
        "plan.cause.too_low", "the plan can no longer keep the holder above its minimum"
    ),
    "maximum": Phrase(
        "plan.cause.too_high", "the plan can no longer keep the holder below its maximum"
    ),
}
_BROKEN_AT = {
    "minimum": Phrase(
        "plan.cause.header_too_low", "the plan can no longer keep {header} above its minimum"
    ),
    "maximum": Phrase(
        "plan.cause.header_too_high", "the plan can no longer keep {header} below its maximum"
    ),
}


def handover(outlook: Outlook | None, horizon: Horizon) -> Outlook | None:
    """The outlook, if it leads up to the start of this horizon."""
    return outlook if outlook and outlook.horizon.end == horizon.start else None


class PlanDrift(Part):
    def __init__(self, state: State, shop: ShopDemand) -> None:
        super().__init__(state)
        self._shop = shop
        site = state.setup.site
        self._material_nm3 = site.planning.material_change * site.holder.range_nm3
        self._demand_gaps: dict[int, list[float]] = {}
        self._heats_checked: object = None
        self._held: set[str] | None = None
        self._handovers: dict[str, deque[float]] = defaultdict(partial(deque, maxlen=_FLAPS))

    def note_handovers(self, now: float) -> None:
        held = set(self._state.constraints.replan_key(now).held)
        for name in held ^ (held if self._held is None else self._held):
            self._handovers[name].append(now)
        self._held = held

    def upset(self, record: PlanRecord, now: float) -> Message | None:
        """A change that calls for a new plan at once, even in place of an approved one.

        A plan that does without a flapping loop fits the plant whichever way the flag stands.
        """
        situation = self._state.constraints.replan_key(now)
        held = {*situation.held, *(n for n in record.situation.held if self._is_flapping(n, now))}
        return situation.model_copy(update={"held": sorted(held)}).change_since(record.situation)

    def situation_change(self, record: PlanRecord, now: float) -> Message | None:
        overridden = self._state.constraints.replan_key(now).overrides != record.situation.overrides
        return self.upset(record, now) or (_OVERRIDES() if overridden else None)

    def heat_change(self, record: PlanRecord, now: float) -> Message | None:
        gaps = list(accumulate(self._demand_over_plan(record, now)))
        window = min(len(gaps), _SLIP_SECONDS // record.horizon.period_seconds)
        if not window:
            return None
        lasting = np.convolve(gaps, np.full(window, 1 / window), mode="valid")
        worst = float(lasting[np.abs(lasting).argmax()])
        if abs(worst) <= self._material_nm3:
            return None
        return (_DRAWS_MORE if worst > 0 else _DRAWS_LESS)(gap=abs(worst))

    def outdated(self, record: PlanRecord, image: Image, outlook: Outlook | None) -> Message | None:
        """Why a proposal may no longer be approved."""
        now = image.now
        if change := self.situation_change(record, now) or self.heat_change(record, now):
            return change
        level_gap = self._level_over_plan(record, image, outlook)
        if level_gap is None:
            return None
        if abs(level_gap) > self._material_nm3:
            return _LEVEL(gasholder_of(self._setup.site.holder), gap=self._material_nm3)
        gaps = {HOLDER: level_gap} | dict(self._other_levels_over_plan(record, image, outlook))
        broken = (self._broken_promise(record, *gap, now, outlook) for gap in gaps.items())
        return next(filter(None, broken), None)

    def _is_flapping(self, name: str, now: float) -> bool:
        return sum(abs(now - time) < _FLAP_SECONDS for time in self._handovers[name]) == _FLAPS

    def _level_over_plan(
        self, record: PlanRecord, image: Image, outlook: Outlook | None
    ) -> float | None:
        proposal, horizon = self._state.plans.proposal(record.id), record.horizon
        if leading := handover(outlook, horizon):
            return leading.level_nm3[-1] - proposal.case.gasholder.level
        if (level := image.values.get(LEVEL_KEY)) is None:
            return None
        times = [*horizon.period_starts(), horizon.end]
        path = [proposal.case.gasholder.level, *proposal.plan.level]
        # The path is straight within a period, so it need not pass through the measured level.
        if record.level_nm3 is not None and horizon.covers(record.proposed_at):
            level -= record.level_nm3 - float(np.interp(record.proposed_at, times, path))
        return level - float(np.interp(image.now, times, path))

    def _other_levels_over_plan(
        self, record: PlanRecord, image: Image, outlook: Outlook | None
    ) -> Iterator[tuple[str, float]]:
        """Beyond each one's first protection, which covers the ripple within a period."""
        proposal, horizon = self._state.plans.proposal(record.id), record.horizon
        leading = handover(outlook, horizon)
        levels = leading.final_levels if leading else self._setup.levels(image) or {}
        times = [*horizon.period_starts(), horizon.end]
        for header in proposal.case.headers:
            if header.gasholder and header.name in levels:
                planned = proposal.plan.headers[header.name]
                path, ripple = [header.gasholder.level, *planned.level], planned.protection[0]
                gap = levels[header.name] - float(np.interp(image.now, times, path))
                yield header.name, gap - min(max(gap, -ripple), ripple)

    def _broken_promise(
        self, record: PlanRecord, header: str, level_gap: float, now: float, outlook: Outlook | None
    ) -> Message | None:
        horizon, positions = record.horizon, self._state.constraints.positions(now)
        if leading := handover(outlook, horizon):
            positions = {name: path[-1] for name, path in leading.setpoints.items()}
        elif not horizon.covers(now):
            return None
        period = max(0, horizon.period_at(now))
        seconds_left = horizon.period_start(period + 1) - now
        offset = PlanOffset(
            period=period,
            share_of_period_left=min(1.0, seconds_left / horizon.period_seconds),
            level_over_plan_nm3=level_gap,
            positions=positions,
            demand_over_plan_nm3=self._demand_over_plan(record, now),
            header=header,
        )
        proposal, trimmed = self._state.plans.proposal(record.id), self._setup.site.control.trim
        limit = limit_out_of_reach(
            proposal.case, proposal.plan, proposal.envelope, offset, trimmed=trimmed
        )
        if limit is None:
            return None
        return _BROKEN[limit]() if header == HOLDER else _BROKEN_AT[limit](header=header)

    def _demand_over_plan(self, record: PlanRecord, now: float) -> list[float]:
        """The shop's, as it is known now, in each period that is left."""
        stamp = self._state.heats.revision, self._setup.calendar.period_start(now)
        if stamp != self._heats_checked:
            self._heats_checked, self._demand_gaps = stamp, {}
        if record.id not in self._demand_gaps:
            horizon, proposal = record.horizon, self._state.plans.proposal(record.id)
            name = proposal.envelope.scenario
            shop = self._shop.forecast(record.id, name, now, horizon.end, once_approved=True)
            known = shop.draw.in_periods(horizon)
            gaps = [a - b for a, b in zip(known, proposal.scenario(name).demand, strict=True)]
            self._demand_gaps[record.id] = gaps[max(0, horizon.period_at(now)) :]
        return self._demand_gaps[record.id]
