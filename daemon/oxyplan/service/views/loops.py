"""Each loop now: who controls it, and where it stands."""

from statistics import fmean
from typing import Literal, cast

from oxyplan.messages import Text
from oxyplan.plant.loops import Loop
from oxyplan.plant.mode import Mode
from oxyplan.records import Instant, Record
from oxyplan.safety.alarms import Code
from oxyplan.safety.image import Image
from oxyplan.safety.override import Override
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.trimmer import Trimmer

LoopKind = Literal["asu", "furnace", "liquefier", "schedule"]
Controller = Literal[
    "plan",
    "override",
    "held",
    "local",
    "out",
    "not following",
    "stopped",
    "advisory",
    "not wired",
    "by hand",
]
_AT_LIMIT = 1e-3


class Reading(Record):
    """`value` is None, and `fault` says why, when the signal cannot be trusted."""

    value: float | None
    fault: Text | None = None


class LoopStatus(Record):
    name: str
    kind: LoopKind
    unit: str
    low: float
    high: float
    ramp_per_period: float | None
    choices: tuple[int, ...]
    controller: Controller
    setpoint: Reading
    flow_nm3_h: Reading
    # For a rate: the flow that a rate of 1 means now.
    base_nm3_h: float | None
    # What the plan asks for in this period. In advisory mode, this is the advice.
    wanted: float | None
    override: Override | None
    # Of the last write since the service started.
    written_at: Instant | None


class LoopView(Part):
    def __init__(self, state: State, trimmer: Trimmer) -> None:
        super().__init__(state)
        self._trimmer = trimmer

    def status(self, loop: Loop, image: Image) -> LoopStatus:
        return LoopStatus(
            name=loop.name,
            kind=cast(LoopKind, loop.kind),
            unit=loop.unit,
            low=loop.low,
            high=loop.high,
            ramp_per_period=None if loop.choices else loop.ramp,
            choices=loop.choices,
            controller=self._controller(loop, image),
            setpoint=reading_of(loop.setpoint_key, image),
            flow_nm3_h=reading_of(loop.flow_key, image),
            base_nm3_h=loop.base_flow(image.values),
            wanted=self._wanted(loop),
            override=self._state.overrides.in_force(image.now).get(loop.name),
            written_at=self._state.writes.written_at.get(loop.name),
        )

    def confirmable(self) -> tuple[str, ...]:
        """The levels and loops whose reading a person may confirm now."""
        names = (
            self._state.readings.validator.confirmable
            - self._state.units.local
            - self._state.units.out
        )
        if self._state.switches.mode is Mode.ADVISORY:
            names -= self._setup.loops.keys()
        return tuple(sorted(names))

    def control_shares(self, image: Image) -> tuple[float, float]:
        """The share of wired loops that the plan controls, and the share that sit at a limit."""
        loops = [loop for loop in self._setup.loops.values() if loop.wired]
        if not loops:
            return 0.0, 0.0
        steered = fmean(self._controller(loop, image) == "plan" for loop in loops)
        ranged = [loop for loop in loops if not loop.choices]
        at_limit = [_at_limit(loop, image.values.get(loop.setpoint_key)) for loop in ranged]
        return steered, fmean(at_limit) if at_limit else 0.0

    def _wanted(self, loop: Loop) -> float | None:
        """For an ASU that is run by hand, the last order that it is carrying out."""
        given = [o for o in self._state.orders.open if o.unit == loop.name and o.is_given]
        return (
            max(given, key=lambda o: o.start).value_nm3_h if given else self._trimmer.advice(loop)
        )

    def _controller(self, loop: Loop, image: Image) -> Controller:
        name = loop.name
        needed = {*loop.level_keys, loop.setpoint_key, loop.remote_key, loop.flow_key}
        blocked = (
            not image.can_write_on(needed)
            or name in self._state.units.catching_up
            or self._state.authority.approved(image.now) is None
            or name in self._state.writes.failed(image.now)
            or self._state.alarms.is_active(Code.WRITE_REFUSED, name)
        )
        standings: list[tuple[object, Controller]] = [
            (name in self._state.units.out, "out"),
            (name in self._setup.by_hand, "by hand"),
            (self._state.switches.mode is Mode.ADVISORY, "advisory"),
            (self._state.switches.stopped_by, "stopped"),
            (name in self._state.units.local, "local"),
            (name in self._state.units.unconfirmed, "held"),
            (name in self._state.overrides.in_force(image.now), "override"),
            (not loop.wired, "not wired"),
            (name in self._state.units.not_following, "not following"),
            (blocked, "held"),
        ]
        return next((controller for holds, controller in standings if holds), "plan")


def reading_of(key: str, image: Image) -> Reading:
    return Reading(value=image.values.get(key), fault=image.faults.get(key))


def _at_limit(loop: Loop, value: float | None) -> bool:
    margin = _AT_LIMIT * loop.high
    return value is not None and not loop.low + margin < value < loop.high - margin
