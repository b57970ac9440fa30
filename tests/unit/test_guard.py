import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oxyplan.optimise.plan.envelope import Range
from oxyplan.plant.loops import Loop
from oxyplan.plant.mode import Mode
from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan.ports import LinkStatus
from oxyplan.safety.guard import Conditions, Permit, Refusal, Request, judge
from oxyplan.safety.image import Image, take_image

ASU = Loop("ASU1", "asu", "Nm³/h", 60_000, 80_000, 1_200, wired=True, follow_margin=4_000)
SCHEDULE = Loop("schedule", "schedule", "", 3, 5, math.inf, wired=True, choices=(5, 3))
REQUEST = Request(ASU, 70_500, "trim", "operator1", period_start=900)
CONDITIONS = Conditions(Mode.SUPERVISED, stopped=False, period_start=900)
VALUES = {
    "holder.level": 30_000,
    "ASU1.flow": 70_000,
    "ASU1.setpoint": 70_000,
    "ASU1.remote": 1,
    "schedule.setpoint": 5,
    "schedule.remote": 1,
}


def verdict(request=REQUEST, conditions=CONDITIONS, values=None, fault=None):
    good = {key: value for key, value in (VALUES | (values or {})).items() if key != fault}
    return judge(request, Image(900, good, {fault: "bad"} if fault else {}, None), conditions)


def test_a_sound_request_passes_unchanged():
    assert verdict() == Permit(70_500, live=70_000, low=68_800, high=71_200)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"conditions": replace(CONDITIONS, mode=Mode.ADVISORY)}, "advisory"),
        ({"conditions": replace(CONDITIONS, stopped=True)}, "stopped"),
        ({"conditions": replace(CONDITIONS, period_start=1800)}, "another period"),
        ({"request": replace(REQUEST, approver=None)}, "nobody approved"),
        ({"request": replace(REQUEST, value=math.nan)}, "finite"),
        ({"request": replace(REQUEST, value=math.inf)}, "finite"),
        ({"request": replace(REQUEST, loop=replace(ASU, wired=False))}, "no setpoint tag"),
        ({"request": replace(REQUEST, loop=SCHEDULE, value=4)}, "5 or 3"),
        ({"values": {"ASU1.remote": 0}}, "local"),
        ({"values": {"ASU1.running": 0}}, "running"),
        ({"values": {"ASU1.setpoint": 58_000}}, "bring it into range"),
        ({"values": {"ASU1.setpoint": 61_000}}, "measured flow"),
        ({"values": {"ASU1.setpoint": 69_000, "ASU1.flow": 63_000}}, "measured flow"),
        ({"fault": "ASU1.running"}, "running"),
        ({"fault": "holder.level"}, "the level of the holder"),
        ({"fault": "ASU1.flow"}, "the flow of ASU1"),
        ({"fault": "ASU1.setpoint"}, "the setpoint of ASU1"),
        ({"fault": "ASU1.remote"}, "the remote flag of ASU1"),
    ],
)
def test_a_refusal_names_its_cause(arguments, words):
    refusal = verdict(**arguments)
    assert isinstance(refusal, Refusal)
    assert words in refusal.reason


def test_an_override_works_with_a_dead_level_gauge():
    assert verdict(replace(REQUEST, source="override"), fault="holder.level").value == 70_500


def test_a_write_is_cut_back_to_within_reach_of_the_flow():
    assert verdict(replace(REQUEST, value=80_000), values={"ASU1.flow": 65_500}).value == 70_700


def test_a_write_stays_in_the_room_that_earlier_ones_left():
    used = replace(CONDITIONS, room=[Range(low=67_800, high=70_200)])
    assert verdict(replace(REQUEST, value=80_000), used).value == 70_200


def test_trim_is_clamped_to_the_envelope_and_may_return_to_it():
    bounded = replace(REQUEST, value=71_000, envelope=Range(low=65_000, high=70_400))
    assert verdict(bounded).value == 70_400
    above = {"ASU1.setpoint": 75_000, "ASU1.flow": 75_000}
    assert verdict(replace(bounded, value=70_400), values=above).value == 73_800
    assert verdict(replace(bounded, value=76_000), values=above).value == 75_000


@given(st.floats(), st.floats(0, 120_000), st.floats(0, 120_000))
def test_whatever_is_permitted_is_in_range_and_within_the_ramp(value, live, earlier):
    permit = verdict(
        replace(REQUEST, value=value),
        replace(CONDITIONS, room=[Range(low=earlier, high=earlier + 100)]),
        {"ASU1.setpoint": live, "ASU1.flow": live},
    )
    if isinstance(permit, Permit):
        assert 60_000 <= permit.low <= permit.value <= permit.high <= 80_000
        assert live - 1_200 <= permit.low <= permit.high <= live + 1_200
    else:
        assert not (math.isfinite(value) and 60_000 <= live <= 80_000)


LEVEL = Signal("holder", "level", "node", low=0, high=81_000)
FRESH = LinkStatus(connected=True, silent_seconds=1)


@pytest.mark.parametrize(
    ("signal", "value", "quality", "link", "fault"),
    [
        (LEVEL, 30_000, Quality.GOOD, FRESH, None),
        (LEVEL, 30_000, Quality.UNCERTAIN, FRESH, "quality"),
        (LEVEL, None, Quality.GAP, FRESH, "no value"),
        (LEVEL, 6e30, Quality.GOOD, FRESH, "plausible"),
        (LEVEL, 30_000, Quality.GOOD, LinkStatus(True, 31), "silent"),
        (LEVEL, 30_000, Quality.GOOD, LinkStatus(False, 0), "no connection"),
    ],
)
def test_a_day_old_sample_is_trusted_only_if_all_else_is_well(signal, value, quality, link, fault):
    samples = {signal.key: Sample(signal.key, 0, value, quality)}
    image = take_image([signal], samples, link, now=86_400, stale_seconds=30)
    assert image.values == ({} if fault else {signal.key: value})
    assert fault is None or fault in image.faults[signal.key]
