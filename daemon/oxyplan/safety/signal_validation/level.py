"""Whether the holder's level moves as the flows say that it must."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from oxyplan.plant.conversion import per_period
from oxyplan.plant.headers import HolderSettings
from oxyplan.safety.signal_validation.stillness import GAP_SECONDS, SLOWEST_TAG_SECONDS

# Shares of the holder's working range.
_NOISE = 0.005  # a gauge at rest stays within this
_FLICKER = 0.025  # one that is noisy, or whose last digit flickers, stays within this
_JUMP = 0.05  # noise and late tags explain this much
_CLEAR_MOVE = 0.1  # no gauge can miss this much
_HELD = 0.15  # this near a limit, the vent or the make-up may be holding the level
_TELLING_SPAN = 0.3  # a balance that is less certain than this confirms no reading
# A gauge is stuck if it stays within the first share while the flows move the level by the second.
_STUCK = (_NOISE, _CLEAR_MOVE), (_FLICKER, 0.25)
# Shares of the ASUs' capacity: what may pass a vent or make-up with no meter, and meter error.
_UNMETERED, _METER_ERROR = 0.5, 0.05
# A working gauge shows a move to within this share of it.
_TRACKING_ERROR = 0.25
# A level that has not proven itself by now is doubted, so that no hold is silent.
_PROVING_SECONDS = 2 * SLOWEST_TAG_SECONDS

LevelDoubt = Literal["jumped", "stuck", "beyond_limits"]


class NetFlow(NamedTuple):
    """Bounds on the flow into the holder, in Nm³/h. They are equal if all flows are known."""

    low: float
    high: float

    @property
    def known(self) -> float | None:
        return self.low if self.low == self.high else None


@dataclass
class Rest:
    """Where a reading has come to rest, for how long, and the surplus that it has not shown."""

    at: float
    seconds: float = 0.0
    missed_nm3: float = 0.0


@dataclass
class Probation(Rest):
    """After a start or a gap, until the gauge has shown that it works."""

    # Until then, only a move beyond the gauge's noise will do.
    least_seconds: float = 0.0
    # The flows have called for such a move, so nothing else will ever do.
    must_move: bool = False


@dataclass
class LevelState:
    """What is kept over a restart."""

    reading: float | None = None
    doubt: LevelDoubt | None = None
    # Where the metered balance puts the level, counted from the last trusted reading.
    balance: tuple[float, float] | None = None
    # The balance has ruled the reading out since it last leapt. A later match is then chance.
    ruled_out: bool = False
    # One for each band of `_STUCK`.
    rests: list[Rest] = field(default_factory=list)
    probation: Probation | None = None


class LevelCheck:
    def __init__(
        self,
        holder: HolderSettings,
        usual: tuple[float, float],
        capacity_nm3_h: float,
        state: LevelState,
    ) -> None:
        self.state = state
        self._holder = holder
        self._usual = usual
        self._jump_nm3 = _JUMP * holder.range_nm3
        self._flicker_nm3 = _FLICKER * holder.range_nm3
        self._clear_move_nm3 = _CLEAR_MOVE * holder.range_nm3
        self._unmetered_nm3_h = _UNMETERED * capacity_nm3_h
        self._error_nm3_h = _METER_ERROR * capacity_nm3_h
        # No reading has been accepted since the last start or gap.
        self._after_gap = True
        self._net: NetFlow | None = None
        self._unseen_seconds = 0.0
        # How far the level can have got from the last reading. None until there is one.
        self._reach: tuple[float, float] | None = None
        self._unanchored_seconds = 0.0
        # How much further the reading has fallen, and risen, than the meters explain.
        self._excess_fall_nm3 = self._excess_rise_nm3 = 0.0
        # While in doubt: a reading, and the volume that has flowed in since.
        self._mark: float | None = None
        self._since_mark_nm3 = 0.0

    @property
    def proven(self) -> bool:
        """Since the last start or gap, the gauge has moved, or has had good reason not to."""
        return not (self._after_gap or self.state.probation)

    @property
    def doubt(self) -> LevelDoubt | None:
        probation = self.state.probation
        overdue = probation and probation.seconds > _PROVING_SECONDS
        return self.state.doubt or ("stuck" if overdue else None)

    def update(
        self, level: float | None, net: NetFlow, seconds: float, *, short_of_gas: bool = False
    ) -> None:
        """`net` may be the mean since the last call, or the value at this moment.

        `short_of_gas` says that other meters show a shortage, which drains the holder.
        """
        self._run_balance(net, seconds)
        self._widen_reach(net, seconds)
        if level is None:
            self._unseen_seconds += seconds
            self._reach = self._mark = None
            self._after_gap |= self._unseen_seconds >= GAP_SECONDS
            return
        if self.state.doubt:
            self._reconsider(level, net, seconds)
        elif doubt := self._objection(level, net, seconds, short_of_gas=short_of_gas):
            self.state.doubt, self.state.ruled_out = doubt, True
            self._mark, self._since_mark_nm3 = level, 0.0
        else:
            self._accept(level, net, seconds)
        if self.state.doubt or self._reach is None:
            self._reach = level, level
        self.state.reading, self._unseen_seconds = level, 0.0

    def stand_in(self, level: float) -> float:
        """The level to use before `update` has judged it: the last trusted one if it has leapt."""
        last = self.state.reading
        return last if last is not None and self._reach and self._leapt(level) else level

    def matches(self, level: float) -> bool:
        reading = self.state.reading
        return reading is not None and abs(level - reading) <= self._jump_nm3

    def resume_after(self, net: NetFlow, seconds: float) -> None:
        self.update(None, net, seconds)
        self._net = None

    def trust(self, level: float) -> None:
        """End any doubt: a person or the balance has borne this reading out."""
        self.state.doubt, self.state.reading = None, level
        self._excess_fall_nm3 = self._excess_rise_nm3 = 0.0
        self._reach, self.state.rests = (level, level), []
        self._note_rest(level)
        self.end_probation()

    def end_probation(self) -> None:
        self._after_gap, self.state.probation = False, None

    def after_freeze(self, level: float | None) -> None:
        """End a "stuck" doubt if the gauge froze with its controller and now moves again."""
        state, last = self.state, self.state.reading
        self._reach, self._after_gap = None, True
        if last is None or state.doubt not in (None, "stuck"):
            return
        if level is not None and abs(level - last) > self._flicker_nm3:
            state.probation, self._unseen_seconds = None, 0.0
        elif state.doubt:
            state.probation = Probation(last, seconds=2 * _PROVING_SECONDS, must_move=True)
        state.doubt, state.balance, state.rests = None, None, []

    def _objection(
        self, level: float, net: NetFlow, seconds: float, *, short_of_gas: bool
    ) -> LevelDoubt | None:
        last = self.state.reading
        if self._reach is None or last is None:
            just_as_before = (
                last is not None
                and not self._is_usual(last)
                and abs(level - last) <= self._jump_nm3
                and self._unseen_seconds <= SLOWEST_TAG_SECONDS
            )
            if not (self._is_usual(level) or just_as_before or short_of_gas):
                return "beyond_limits"
            return None if self._balance_admits(level) else "jumped"
        if self._leapt(level):
            return "jumped"
        self._note_excess(level, level - last, net, seconds)
        excess = self._excess_fall_nm3 if level < self._usual[0] else self._excess_rise_nm3
        if not self._is_usual(level) and excess > self._clear_move_nm3:
            return "beyond_limits"
        return "stuck" if self._is_stuck(level, net, seconds) else None

    def _accept(self, level: float, net: NetFlow, seconds: float) -> None:
        changed = self._reach is not None and level != self.state.reading
        if self._after_gap:
            self._begin_probation(level, long_gap=self._unseen_seconds > SLOWEST_TAG_SECONDS)
        self._prove(level, net, seconds if self._reach else 0.0, changed=changed)
        self._note_rest(level)
        self._unanchored_seconds += seconds
        if self._reach and (changed or self._unanchored_seconds > SLOWEST_TAG_SECONDS):
            # Not the reading itself, or a gauge could fall to zero in many small steps.
            anchor = min(max(level, self._reach[0]), self._reach[1])
            self._reach, self._unanchored_seconds = (anchor, anchor), 0.0

    def _begin_probation(self, level: float, *, long_gap: bool) -> None:
        """A gauge that stuck during a long gap may be far out, and its noise is no sign of life."""
        probation, self._after_gap = self.state.probation, False
        if probation is None or abs(level - probation.at) > self._flicker_nm3:
            probation = self.state.probation = Probation(level)
        if long_gap and self.state.reading is not None:
            probation.least_seconds = probation.seconds + SLOWEST_TAG_SECONDS

    def _prove(self, level: float, net: NetFlow, seconds: float, *, changed: bool) -> None:
        if (probation := self.state.probation) is None:
            return
        self._go_on_resting(probation, level, net, seconds)
        probation.must_move |= abs(probation.missed_nm3) > self._flicker_nm3
        excused = probation.seconds >= probation.least_seconds and not probation.must_move
        moved = abs(level - probation.at) > self._flicker_nm3
        if moved or (excused and (changed or self._may_rest(level, net))):
            self.end_probation()

    def _reconsider(self, level: float, net: NetFlow, seconds: float) -> None:
        """A doubt ends when the gauge leaps back to the balance, or has followed it for a while."""
        state, last = self.state, self.state.reading
        was_unusual = last is not None and not self._is_usual(last)
        if last is not None and abs(level - last) > self._jump_nm3:
            state.ruled_out = False
        admitted = self._balance_admits(level)
        state.ruled_out |= not (admitted and self._is_usual(level))
        low, high = state.balance or (self._holder.min_nm3, self._holder.max_nm3)
        leapt_back = not state.ruled_out and high - low <= _TELLING_SPAN * self._holder.range_nm3
        followed = self._has_followed(level, net, seconds) and (admitted or self._is_usual(level))
        if leapt_back or followed:
            self.trust(level)
        elif was_unusual and admitted and self._is_usual(level) and not state.ruled_out:
            # Nothing contradicts the new reading, but it must be checked again, as after a start.
            seen_before = state.balance is not None
            self.trust(level)
            self._begin_probation(level, long_gap=seen_before)

    def _has_followed(self, level: float, net: NetFlow, seconds: float) -> bool:
        at_limit = net.known and self._is_held(level, net.known, _NOISE)
        if self._mark is None or net.known is None or at_limit:
            self._mark, self._since_mark_nm3 = level, 0.0
            return False
        self._since_mark_nm3 += per_period(net.known, seconds)
        if abs(self._since_mark_nm3) < self._clear_move_nm3:
            return False
        shown = (level - self._mark) / self._since_mark_nm3
        self._mark, self._since_mark_nm3 = level, 0.0
        return abs(shown - 1) <= _TRACKING_ERROR

    def _is_stuck(self, level: float, net: NetFlow, seconds: float) -> bool:
        stuck, range_nm3 = False, self._holder.range_nm3
        for rest, (band, move) in zip(self.state.rests, _STUCK, strict=False):
            if abs(level - rest.at) <= band * range_nm3:
                self._go_on_resting(rest, level, net, seconds)
                missed = abs(rest.missed_nm3) > move * range_nm3
                stuck |= missed and rest.seconds > SLOWEST_TAG_SECONDS
        return stuck

    def _go_on_resting(self, rest: Rest, level: float, net: NetFlow, seconds: float) -> None:
        surplus = self._sure_surplus(net)
        rest.seconds += seconds
        if not self._is_held(level, surplus):
            rest.missed_nm3 += per_period(surplus, seconds)
        elif surplus:
            rest.missed_nm3 = 0.0

    def _may_rest(self, level: float, net: NetFlow) -> bool:
        surplus = self._sure_surplus(net)
        return self._is_held(level, surplus) if surplus else net.known is not None

    def _note_rest(self, level: float) -> None:
        """Begin anew in each band that the reading has left."""
        state, before = self.state, self.state.rests
        state.rests = [
            rest if abs(level - rest.at) <= band * self._holder.range_nm3 else Rest(level)
            for rest, (band, _) in zip(before, _STUCK, strict=False)
        ] or [Rest(level) for _ in _STUCK]
        if not before or state.rests[0] is not before[0]:
            state.balance = self._within_limits(level), self._within_limits(level)

    def _note_excess(self, level: float, rise_nm3: float, net: NetFlow, seconds: float) -> None:
        least = per_period(net.low - self._error_nm3_h, seconds)
        most = per_period(net.high + self._error_nm3_h, seconds)
        fall, rise = (
            self._excess_fall_nm3 + least - rise_nm3,
            self._excess_rise_nm3 + rise_nm3 - most,
        )
        self._excess_fall_nm3 = 0.0 if self._is_held(level, 1) else max(0.0, fall)
        self._excess_rise_nm3 = 0.0 if self._is_held(level, -1) else max(0.0, rise)

    def _run_balance(self, net: NetFlow, seconds: float) -> None:
        if self.state.balance is None:
            return
        holder, (low, high) = self._holder, self.state.balance
        held = _HELD * holder.range_nm3
        lowest = low + per_period(net.low - self._error_nm3_h, seconds)
        highest = high + per_period(net.high + self._error_nm3_h, seconds)
        self.state.balance = (
            self._within_limits(min(lowest, max(low, holder.max_nm3 - held))),
            self._within_limits(max(highest, min(high, holder.min_nm3 + held))),
        )

    def _widen_reach(self, net: NetFlow, seconds: float) -> None:
        before, self._net = self._net or net, net
        if self._reach:
            fall = min(0.0, before.low, net.low) - self._unmetered_nm3_h
            rise = max(0.0, before.high, net.high) + self._unmetered_nm3_h
            low, high = self._reach
            self._reach = low + per_period(fall, seconds), high + per_period(rise, seconds)

    def _leapt(self, level: float) -> bool:
        low, high = self._reach or (level, level)
        return not low - self._jump_nm3 <= level <= high + self._jump_nm3

    def _balance_admits(self, level: float) -> bool:
        low, high = self.state.balance or (self._holder.min_nm3, self._holder.max_nm3)
        return low - self._jump_nm3 <= self._within_limits(level) <= high + self._jump_nm3

    def _sure_surplus(self, net: NetFlow) -> float:
        """What is left of the net flow when meter error is taken off."""
        return max(0.0, net.low - self._error_nm3_h) + min(0.0, net.high + self._error_nm3_h)

    def _is_held(self, level: float, surplus: float, within: float = _HELD) -> bool:
        holder = self._holder
        room = holder.max_nm3 - level if surplus > 0 else level - holder.min_nm3
        return room <= within * holder.range_nm3

    def _within_limits(self, level: float) -> float:
        return min(max(level, self._holder.min_nm3), self._holder.max_nm3)

    def _is_usual(self, level: float) -> bool:
        return self._usual[0] <= level <= self._usual[1]
