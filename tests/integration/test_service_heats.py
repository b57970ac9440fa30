"""Heat plans that are late, short, broken or counted in minutes."""

import threading
from datetime import UTC

import pytest

from oxyplan.errors import InputError
from oxyplan.service.trimming.context import trim_context
from oxyplan_adapters import file_feed
from oxyplan_adapters.files.heats import HeatFormat, parse_heat_plan
from oxyplan_adapters.files.watch import FileWatcher
from oxyplan_adapters.heat_reading import read_for_service
from tests.support.rig import HOUR, MINUTE, MORNING, PERIOD

USUAL_NM3_H = 97_000


def in_minutes(heats, name="H"):
    """One blow of 12,000 Nm³ every 40 minutes."""
    rows = ["heat,cast,stage,machine,start,minutes,transfer_minutes,oxygen_nm3"]
    for number in range(heats):
        rows.append(f"{name}{number},{name},DC,DC1,{40 * number},30,5,12000")
        rows.append(f"{name}{number},{name},CC,CC1,{40 * number + 35},40,0,0")
    return parse_heat_plan("\n".join([*rows, ""]).encode(), "heats.csv")


def send(rig, heats):
    rig.state.heats.accept(heats, rig.clock.now(), "mes")
    rig.step()


def test_a_broken_heat_file_leaves_the_last_good_plan_in_force(rig):
    good = rig.state.heats.last_good
    rig.config.heat_plan.file.write_text(rig.plant.heat_plan_csv()[:700])
    for _ in range(2):
        rig.wait_for(rig.assembly.heat_feed.poll())
    assert ("heat_plan_broken", "file") in rig.alarms()
    assert rig.state.heats.current(rig.clock.now()) == good


def test_with_no_heat_plan_the_shop_is_forecast_with_no_alarm(make_rig):
    rig = make_rig(heat_plan={"file": None})
    assert ("heat_plan_missing", "") not in rig.alarms()
    assert rig.state.plans.proposal(rig.approve().id).plan.scenario == "forecast"
    rig.run(PERIOD)
    assert "schedule" not in rig.written() != set()


def test_a_stale_heat_plan_is_not_used(make_rig, monkeypatch):
    rig = make_rig(steel_shop={"stale_hours": 0.25})
    monkeypatch.setattr(type(rig.plant), "heat_plan_revision", rig.plant.heat_plan_revision)
    rig.run(20 * MINUTE)
    assert ("heat_plan_missing", "") in rig.alarms()
    assert rig.state.plans.proposal(rig.waiting()[0].id).plan.scenario == "forecast"


def test_past_the_heat_plan_s_end_the_shop_is_forecast_not_taken_as_idle(make_rig):
    rig = make_rig(heat_plan={"file": None})
    send(rig, in_minutes(3))
    proposal = rig.state.plans.proposal(rig.approve().id)
    shop = proposal.flows(proposal.scenario(proposal.plan.scenario).demand)
    assert max(shop[:6]) < 30_000
    assert shop[8:] == pytest.approx([USUAL_NM3_H] * 24, rel=0.01)
    assert "from 07:30 the shop's demand is a forecast" in proposal.notes[-1]
    assert rig.parts.trimmer.outlook.demand_nm3_h[-1] > USUAL_NM3_H
    assert ("heat_plan_missing", "") in rig.alarms()


def test_trim_looks_past_the_horizon_and_takes_the_end_of_the_list_for_no_lull(make_rig):
    late = MORNING + 7 * HOUR
    rig = make_rig(start=late, heat_plan={"file": None})
    send(rig, in_minutes(4).model_copy(update={"origin": late}))
    rig.approve()
    case = rig.parts.trim_inputs.task(trim_context(rig.state, rig.state.readings.image())).case
    assert case.periods == 24
    assert case.scenarios[0].demand[-12:] == pytest.approx([USUAL_NM3_H / 4] * 12, rel=0.01)
    assert len(rig.parts.trimmer.outlook.level_nm3) == 4


def test_the_next_shift_s_heats_sent_ahead_leave_the_running_ones_in_place(make_rig):
    rig = make_rig(start=MORNING + 7 * HOUR, heat_plan={"file": None})
    send(rig, in_minutes(13, "early"))
    rig.run(40 * MINUTE)
    send(rig, in_minutes(13, "late"))
    assert rig.state.heats.current(rig.clock.now()).tasks[0].cast == "early"
    coming = next(plan for plan in rig.waiting() if plan.horizon.start == MORNING + 8 * HOUR)
    assert "late" in {
        task.cast for task in rig.state.plans.proposal(coming.id).chosen_schedule.tasks
    }
    rig.run(20 * MINUTE)
    assert rig.state.heats.current(rig.clock.now()).tasks[0].cast == "late"


def test_the_same_minutes_sent_on_another_day_count_from_that_day(make_rig):
    rig = make_rig(heat_plan={"file": None})
    send(rig, in_minutes(13))
    rig.restart(down_seconds=24 * HOUR)
    send(rig, in_minutes(13))
    assert rig.state.heats.current(rig.clock.now()).origin == MORNING + 24 * HOUR


def test_a_large_file_is_parsed_in_another_process_and_its_fault_keeps_its_code(rig, monkeypatch):
    monkeypatch.setattr("oxyplan_adapters.heat_reading.parse_heats", None)
    feed, padding = rig.assembly.heat_feed, "\n" * 70_000
    rig.config.heat_plan.file.write_text(rig.plant.heat_plan_csv().replace("H0", "K0") + padding)
    for _ in range(2):
        rig.wait_for(feed.poll())
    assert rig.state.heats.last_good.tasks[0].heat.startswith("K0")
    with pytest.raises(InputError, match=r"^sent\.csv") as refusal:
        rig.wait_for(feed.parse(f"heat,stage{padding}".encode(), "sent.csv"))
    assert str(refusal.value).code
    monkeypatch.setattr("oxyplan_adapters.process.parsing._DEADLINE_SECONDS", 0)
    rig.config.heat_plan.file.write_text(padding)
    for _ in range(2):
        rig.wait_for(feed.poll())
    assert any("no answer" in alarm.message for alarm in rig.state.alarms.listed())


def test_of_a_great_many_further_columns_the_best_filled_are_kept():
    titles = ["rare", "t" * 101, *(f"c{number}" for number in range(30))]
    rows = [f"heat,cast,stage,machine,start,minutes,oxygen_nm3,{','.join(titles)}"]
    rows += [f"H{n},C,DC,DC1,{40 * n},30,12000,{'' if n else 1}{',2.5' * 31}" for n in range(3)]
    data = "\n".join([*rows, ""]).encode()
    reading = read_for_service(data, name="heats.csv", zone=UTC, form=HeatFormat())
    assert list(reading.plan.tasks[0].features) == titles[2:26]
    assert (reading.columns["c23"], reading.columns["c24"]) == ("feature", None)
    assert "Left out: " in reading.notes[-1]


def test_a_share_that_hangs_is_alarmed_until_it_answers(rig, monkeypatch):
    answering, poll = threading.Event(), FileWatcher.poll
    monkeypatch.setattr(file_feed, "_HUNG_SECONDS", 0.05)
    monkeypatch.setattr(FileWatcher, "poll", lambda self: answering.wait() and poll(self))
    rig.step()
    assert ("heat_plan_broken", "file") in rig.alarms()
    answering.set()
    monkeypatch.undo()
    rig.step()
    assert ("heat_plan_broken", "file") not in rig.alarms()
