"""Which effects of an ASU's outage the dispatcher has been told to expect.

Those are listed beneath the outage's alarm, and make no sound. Any other effect is news.
"""

from collections.abc import Sequence

from oxyplan.safety.alarms import Code
from oxyplan.safety.audit import AUTOMATIC
from oxyplan.safety.lifecycle import PlanRecord
from oxyplan.service.state.state import Part, State

# What is foreseen this soon after a trip comes with it.
_WITH_THE_TRIP_SECONDS = 120
# A dispatcher may take this long to decide on the plan for it.
_DECIDING_SECONDS = 3600
# A plan goes by means over periods, so it knows the time of an empty holder only this well.
_EMPTY_WITHIN_SECONDS = 1800
# Heats are held as they fall due, which may still avert a shortage that is further off than this.
_AVERTABLE_SECONDS = 3600
# A shortage is worse than planned above this multiple, plus this share of the holder's range.
_WORSE_FACTOR, _WORSE_SHARE = 1.25, 0.1


class TripEffects(Part):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._holder = state.setup.site.holder
        self._avertable_periods = max(1, _AVERTABLE_SECONDS // state.setup.period_seconds)

    def expects_empty_holder(self, now: float) -> bool:
        record = self._plan_for_the_outage(now)
        if record is None:
            return False
        plan, horizon = self._state.plans.proposal(record.id).plan, record.horizon
        first, last = (horizon.period_at(now + s * _EMPTY_WITHIN_SECONDS) for s in (-1, 1))
        near = list(zip(plan.level, plan.protection, strict=True))[max(0, first) : last + 1]
        return any(level - protection <= self._holder.min_nm3 + 1 for level, protection in near)

    def expects_makeup(self, now: float) -> bool:
        if self._came_with_the_trip(Code.LOSS_AHEAD, now) or self._was_expected(Code.LOSS_AHEAD):
            return True
        record = self._plan_for_the_outage(now)
        return record is not None and (
            any(self._rest(record, self._state.plans.proposal(record.id).plan.makeup, now))
            or self.expects_empty_holder(now)
        )

    def expects_shortage(self, short_nm3: Sequence[float], now: float) -> bool:
        """`short_nm3` is for each period from the running one."""
        record = self._plan_for_the_outage(now)
        if record is None or not self._state.units.out:
            code = Code.SHORTAGE_AHEAD
            far_off = not any(short_nm3[: self._avertable_periods])
            return (
                self._came_with_the_trip(code, now)
                or (self._was_expected(code) and not short_nm3[0])
                or (far_off and self._is_at_a_trip(now, _DECIDING_SECONDS))
            )
        proposal = self._state.plans.proposal(record.id)
        planned = self._rest(record, proposal.plan.shortage, now)
        # Nobody saw what a plan expects that was approved automatically, long after the trip.
        if record.decided_by == AUTOMATIC and not self._is_at_a_trip(record.proposed_at):
            planned = ()
        judged = self._avertable_periods
        margin = _WORSE_SHARE * self._holder.range_nm3
        return sum(short_nm3[:judged]) <= _WORSE_FACTOR * sum(planned[:judged]) + margin

    def _plan_for_the_outage(self, now: float) -> PlanRecord | None:
        active = self._state.plans.active(now)
        return active if active and self._state.units.out <= set(active.situation.out) else None

    def _came_with_the_trip(self, code: Code, now: float) -> bool:
        alarm = self._state.alarms.active(code)
        return self._is_at_a_trip(now) and (alarm is None or self._is_at_a_trip(alarm.raised_at))

    def _was_expected(self, code: Code) -> bool:
        alarm = self._state.alarms.active(code)
        return alarm is not None and alarm.expected

    def _is_at_a_trip(self, time: float, within_s: float = _WITH_THE_TRIP_SECONDS) -> bool:
        trips = (self._state.alarms.active(Code.ASU_OUT, name) for name in self._state.units.out)
        return any(a and abs(time - a.raised_at) <= within_s for a in trips)

    @staticmethod
    def _rest(record: PlanRecord, series: Sequence[float], now: float) -> Sequence[float]:
        return series[record.horizon.period_at(now) :]
