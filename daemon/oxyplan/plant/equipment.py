"""The configured equipment. Flows are Nm³/h, so that no limit depends on the period's length."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from oxyplan.limits import MAX_SCENARIOS
from oxyplan.plant.signals import HOLDER, SCHEDULE, Signal
from oxyplan.plant.tags import FlowTag, RateTag, Tag
from oxyplan.records import Fraction, Instant, Name, NonNegative, Positive, Record

# Transmitters read a little below zero at rest.
ZERO_DRIFT = 0.02
# Nm³ of another gas for each Nm³ of oxygen.
Yield = Annotated[float, Field(gt=0, le=100)]


def require_pair(setpoint: Tag | None, remote: Tag | None) -> None:
    if (setpoint is None) != (remote is None):
        raise ValueError("setpoint and remote go together: no loop is written without its flag")


def around(low: float, high: float) -> tuple[float, float]:
    return 0.8 * low, 1.1 * high


def _flow(
    tag: FlowTag, owner: str, highest_nm3_h: float, usual: tuple[float, float] | None = None
) -> Signal:
    return tag.signal(owner, "flow", -ZERO_DRIFT * highest_nm3_h, highest_nm3_h, usual)


def flow_meter(tag: FlowTag, owner: str, capacity_nm3_h: float) -> Signal:
    return tag.signal(owner, "flow", -ZERO_DRIFT * capacity_nm3_h, 1.5 * capacity_nm3_h)


class Outage(Record):
    start: Instant
    end: Instant
    availability: Fraction = 0.0

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must come after start")
        return self


def whole_steps(low: float, high: float, step: float) -> range:
    """The numbers of steps that lie within a range, allowing for rounding."""
    return range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)


class ByHand(Record):
    """An ASU that a person moves: in whole steps, after notice, and not too often."""

    step_nm3_h: Annotated[float, Field(ge=1)]
    notice_minutes: Annotated[float, Field(ge=0, le=480)] = 15
    hold_minutes: Annotated[float, Field(ge=0, le=1440)] = 120


class AsuSettings(Record):
    name: Name
    header: Name = HOLDER
    min_nm3_h: NonNegative
    max_nm3_h: Positive
    ramp_nm3_h_per_min: Positive
    flow: FlowTag
    setpoint: FlowTag | None = None
    remote: Tag | None = None
    running: Tag | None = None
    outages: tuple[Outage, ...] = ()
    by_hand: ByHand | None = None
    # Of other gases, for each Nm³ of oxygen.
    yields: dict[Name, Yield] = {}  # noqa: RUF012 - pydantic copies defaults

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min_nm3_h > self.max_nm3_h:
            raise ValueError(f"{self.name}: min_nm3_h must not exceed max_nm3_h")
        if self.by_hand and self.setpoint:
            raise ValueError(f"{self.name}: give by_hand or setpoint, not both")
        if self.by_hand and not whole_steps(
            self.min_nm3_h, self.max_nm3_h, self.by_hand.step_nm3_h
        ):
            raise ValueError(f"{self.name}: no multiple of by_hand.step_nm3_h lies in its range")
        require_pair(self.setpoint, self.remote)
        return self

    def signals(self) -> Iterator[Signal]:
        usual = around(self.min_nm3_h, self.max_nm3_h)
        yield _flow(self.flow, self.name, 1.5 * self.max_nm3_h, usual)
        if self.setpoint and self.remote:
            yield self.setpoint.signal(self.name, "setpoint", 0.0, 1.5 * self.max_nm3_h, usual)
            yield self.remote.signal(self.name, "remote", 0, 1)
        if self.running:
            yield self.running.signal(self.name, "running", 0, 1)


class UserSettings(Record):
    """A continuous user. `nominal_nm3_h` stands in for its forecast until there is history."""

    name: Name
    header: Name = HOLDER
    nominal_nm3_h: Positive
    flow: FlowTag

    def signals(self) -> Iterator[Signal]:
        nominal = self.nominal_nm3_h
        yield _flow(self.flow, self.name, 10 * nominal, (nominal / 3, nominal * 3))


class FurnaceSettings(UserSettings):
    min_rate: Positive = 0.8
    max_rate: Annotated[float, Field(gt=0, le=3)] = 1.2
    rate_step: Positive = 0.02
    setpoint: RateTag | None = None
    remote: Tag | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.min_rate > self.max_rate:
            raise ValueError(f"{self.name}: min_rate must not exceed max_rate")
        require_pair(self.setpoint, self.remote)
        return self

    def signals(self) -> Iterator[Signal]:
        yield from super().signals()
        if self.setpoint and self.remote:
            yield self.setpoint.signal(
                self.name, "setpoint", 0.0, 2 * self.max_rate, around(self.min_rate, self.max_rate)
            )
            yield self.remote.signal(self.name, "remote", 0, 1)


class ConverterSettings(Record):
    """`name` is the machine's name in the heat plan."""

    name: Name
    header: Name = HOLDER
    max_nm3_h: Positive = 200_000
    flow: FlowTag

    def signals(self) -> Iterator[Signal]:
        yield _flow(self.flow, self.name, self.max_nm3_h)


class RecordedSettings(Record):
    """A tag that is stored for Grafana and plays no part in the plan."""

    name: Name
    tag: Tag

    def signals(self) -> Iterator[Signal]:
        yield self.tag.signal(self.name, "value", float("-inf"), float("inf"))


class ShopSettings(Record):
    # Each capacity gives one schedule, and is that schedule's number on the setpoint.
    capacities: Annotated[
        tuple[Annotated[int, Field(ge=1, le=100)], ...],
        Field(min_length=1, max_length=MAX_SCENARIOS),
    ] = (5, 4)
    nominal_nm3_h: NonNegative = 0
    stale_hours: Positive = 24
    cast_setup_minutes: Annotated[int, Field(ge=0)] = 60
    longest_wait_minutes: Annotated[int, Field(ge=0)] | None = None
    blow_start_minutes: NonNegative = 0
    blow_minutes: Positive | None = None
    # For a heat plan with dates. One without is always timed for the least makespan.
    schedules: Literal["levelled", "makespan"] = "levelled"
    most_move_minutes: Annotated[int, Field(ge=0, le=60)] = 10
    notice_minutes: Annotated[int, Field(ge=0, le=480)] = 15
    time_limit_seconds: Annotated[float, Field(ge=0, le=600)] = 10
    setpoint: Tag | None = None
    remote: Tag | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(set(self.capacities)) < len(self.capacities):
            raise ValueError("capacities must differ from each other")
        require_pair(self.setpoint, self.remote)
        return self

    def signals(self) -> Iterator[Signal]:
        if self.setpoint and self.remote:
            yield self.setpoint.signal(SCHEDULE, "setpoint", 0, 100)
            yield self.remote.signal(SCHEDULE, "remote", 0, 1)
