"""The service on a plant with prices and liquid, and with planned stops."""

from dataclasses import replace

import numpy as np
import pytest

from oxyplan.errors import ForbiddenError, InputError, NotFoundError, RefusedError
from oxyplan.forecast.shop.meters import Meters
from oxyplan.forecast.shop.model import ShopStop
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.state.schedules import Schedules
from oxyplan_adapters.commissioning import check_price_file
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import economics_table, liquid_tables, simulated_site
from tests.support.rig import HOUR, MORNING, OPERATOR, PERIOD, Rig

NIGHT = MORNING - 2 * HOUR


def priced_rig(folder, start=MORNING, **tables):
    tables = (
        liquid_tables()
        | {"economics": economics_table(), "control": {"mode": "automatic"}}
        | tables
    )
    return Rig(folder, simulated=SimulatedPlant(start, liquid=True), **tables)


def without(table, *keys):
    return {key: value for key, value in table.items() if key not in keys}


def test_the_service_s_accounts_agree_with_the_simulator_s_own(tmp_path):
    with priced_rig(tmp_path, NIGHT) as rig:
        rig.step()
        rig.run(HOUR)
        assert rig.setpoint("ASU1") > rig.setpoint("ASU2")
        assert rig.plant.liquid.liquefied_nm3 > 1000
        assert [e for e in rig.audit("write.") if e.subject == "liquefier"]
        rig.plant.trip("ASU2")
        rig.run(HOUR)
        (row,), books = rig.views.savings.by("day").rows, rig.plant.accounts
        assert rig.plant.made_up_nm3 > 5000
        cost = row.actual.cost - row.actual.delay_cost
        assert (row.coverage, cost, row.actual.power_kwh) == pytest.approx(
            (2 / 6, books.cost, books.power_kwh), rel=0.01
        )
        assert (row.actual.power_cost, row.actual.liquid_cost) == pytest.approx(
            (books.power, books.liquid_used + books.liquid_made), rel=0.02
        )
        assert row.actual.furnace_cost == pytest.approx(books.furnaces, abs=10)
        assert row.actual.liquid_used_nm3 == pytest.approx(rig.plant.made_up_nm3, rel=0.01)
        assert row.level_controller.liquid_used_nm3 > 5000
        assert row.saved == pytest.approx(row.level_controller.cost - row.actual.cost)
        assert rig.setpoint("liquefier") == 0
        # Only with the vaporiser's meter can make-up be told from an error in the balance.
        last = rig.parts.totals.latest
        assert last.lost_nm3 > 1000 and abs(last.unexplained_nm3_h) < 1000


def test_a_late_cast_is_charged_once_and_only_for_the_delay_that_comes_to_pass(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(Schedules, "following", 1.0)
    with priced_rig(tmp_path) as rig:
        rig.step()
        rig.plant.trip("ASU2")
        rig.run(1.5 * HOUR, PERIOD)
        rig.plant.restart("ASU2")
        rig.run(8.5 * HOUR, PERIOD)
        tripped, *later = (rig.state.plans.proposal(number) for number in (2, 3, 4))
        (note,) = (note for note in tripped.notes if "as they fall due" in note)
        if_it_stays_out = note.parameters["total"] / 60 * rig.config.economics.cast_delay_per_minute
        back, next_shift = (proposal.plan.cost.delay for proposal in later)
        charged = rig.views.savings.total(MORNING, rig.clock.now()).actual.delay_cost
        assert if_it_stays_out > 4 * back and next_shift > 0
        assert 0.5 * back < charged <= back


def test_a_liquefier_with_no_setpoint_is_advised_and_not_counted_on(tmp_path):
    liquid = liquid_tables()["liquid"]
    liquid["liquefier"] = without(liquid["liquefier"], "setpoint", "remote")
    with priced_rig(tmp_path, NIGHT, liquid=liquid | {"reserve_hours": 20}) as rig:
        rig.step()
        status = rig.views.status.now()
        loop = next(loop for loop in status.loops if loop.kind == "liquefier")
        assert (loop.controller, loop.wanted) == ("not wired", pytest.approx(3000))
        assert set(status.outlook.setpoints["liquefier"]) == {0}
        assert status.liquid.cover_hours == 15
        assert ("reserve_low", "") in rig.alarms()


def test_the_liquefier_is_held_while_the_tank_s_gauge_is_bad(tmp_path):
    with priced_rig(
        tmp_path, NIGHT, liquid=liquid_tables()["liquid"] | {"reserve_hours": 20}
    ) as rig:
        rig.plant.spoil("liquid tank.level")
        rig.step()
        rig.step(PERIOD)
        assert "ASU1" in rig.written() and "liquefier" not in rig.written()
        rig.plant.spoil("liquid tank.level", False)
        rig.step(PERIOD)
        assert "liquefier" in rig.written()


def test_a_shortage_is_alarmed_ahead_and_heats_are_held_for_it(tmp_path):
    with priced_rig(
        tmp_path, liquid=liquid_tables()["liquid"] | {"vaporiser_nm3_h": 30_000}
    ) as rig:
        rig.step()
        assert ("shortage_ahead", "") not in rig.alarms()
        stop = rig.actions.stops.declare(
            OPERATOR, "ASU2", MORNING + 3 * HOUR, MORNING + 7 * HOUR, 0, "repair"
        )
        rig.step(60)
        alarm = next(a for a in rig.state.alarms.listed() if a.code == "shortage_ahead")
        assert "as they fall due" in alarm.message
        held = rig.views.schedules.in_force().held_heats(rig.clock.now())
        assert any(hold.minutes > 30 for hold in held.values())
        plan = rig.views.plans.stored(rig.views.status.now().active_plan.id)
        assert plan.record.cause == "the planned stops changed"
        assert "short" in plan.explanation[0]
        rig.actions.stops.withdraw(OPERATOR, stop.id)
        rig.step(60)
        assert ("shortage_ahead", "") not in rig.alarms()


def test_a_shortage_early_in_the_next_shift_is_alarmed_before_that_has_a_plan(tmp_path):
    liquid = liquid_tables()["liquid"] | {"vaporiser_nm3_h": 30_000}
    with priced_rig(tmp_path, MORNING + 5 * HOUR, liquid=liquid) as rig:
        rig.actions.stops.declare(
            OPERATOR, "ASU2", MORNING + 8 * HOUR, MORNING + 12 * HOUR, 0, "repair"
        )
        rig.step()
        assert {plan.horizon.end for plan in rig.ports.store.plans(0, 2e9)} == {MORNING + 8 * HOUR}
        alarm = next(a for a in rig.state.alarms.listed() if a.code == "shortage_ahead")
        assert "14:00" <= alarm.message.parameters["time"] <= "16:00"


def test_the_shop_s_reduction_is_judged_by_the_hour_and_not_by_one_period_s_blows(tmp_path):
    with Rig(tmp_path) as rig:
        rig.actions.stops.declare(OPERATOR, "steel shop", MORNING, MORNING + 9 * HOUR, 0.5, "crane")
        raised = []
        for period, flow in enumerate([40, 30, 90, 35, 110, 100, 120, 40, 110]):
            start = MORNING + period * PERIOD
            rig.state.stops.note_period(start, start + PERIOD, {"steel shop": 1000 * flow})
            raised.append(("stop_not_begun", "steel shop") in rig.alarms())
        assert raised == [False] * 5 + [True] * 4


def test_trim_ramps_down_ahead_of_a_stop_and_supplies_a_furnace_that_runs_on(tmp_path):
    with Rig(tmp_path, control={"mode": "automatic"}) as rig:
        rig.step()
        usual = rig.parts.trimmer.outlook
        for name in ("BF1", "BF2"):
            rig.actions.stops.declare(
                OPERATOR, name, MORNING + HOUR, MORNING + 48 * HOUR, 0, "work"
            )
        rig.restart()
        rig.step()
        stopped = rig.parts.trimmer.outlook
        assert usual.demand_nm3_h[8] - stopped.demand_nm3_h[8] > 30_000
        assert stopped.supply_nm3_h[3] < usual.supply_nm3_h[3] - 2000
        rig.run(HOUR, PERIOD)
        rig.plant.reduce("BF1", 0)
        rig.step(PERIOD)
        assert {a for a in rig.alarms() if a[0] == "stop_not_begun"} == {("stop_not_begun", "BF2")}
        demand = rig.parts.trimmer.outlook.demand_nm3_h[1]
        assert demand - stopped.demand_nm3_h[6] > 10_000
        # The forecasts must not learn that BF1 draws nothing.
        assert rig.parts.totals.latest.base_nm3_h["BF1"] is None


def test_the_shop_is_expected_to_draw_nothing_in_its_stop_and_as_usual_after_it(tmp_path):
    with Rig(tmp_path) as rig:
        rig.actions.stops.declare(
            OPERATOR, "steel shop", MORNING + HOUR, MORNING + 3 * HOUR, 0, "crane"
        )
        view = rig.parts.shop_record.view(MORNING)
        edges = [MORNING + hours * HOUR for hours in (0, 1, 3, 4)]
        drawn = np.diff(view.forecast((), edges[-1], 90_000, sized=False).draw.until(edges))
        assert drawn == pytest.approx([90_000, 0, 90_000])
        # A day into a stop, the meters have shown nothing else.
        idle = Meters(MORNING - 24 * HOUR, 1440, {"DC1": np.zeros(1440)})
        view = replace(view, meters=idle, stops=(ShopStop(idle.start, MORNING + HOUR, 0),))
        drawn = np.diff(view.forecast((), edges[-1], 90_000, sized=False).draw.until(edges))
        assert drawn == pytest.approx([0, 180_000, 90_000])


def test_a_stop_is_checked_and_audited(tmp_path):
    with Rig(tmp_path) as rig:
        stops, later = rig.actions.stops, MORNING + 50 * HOUR
        first = stops.declare(OPERATOR, "steel shop", later, later + HOUR, 0.5, "crane")
        for unit, start, end, error, words in (
            ("DC1", later, later + 1, InputError, "not for DC1"),
            ("BF1", later, later, InputError, "end after"),
            ("BF1", 0, MORNING, InputError, "over already"),
            ("BF1", later, later + 1e9, InputError, "400 days"),
            ("steel shop", later - HOUR, later + 1, RefusedError, "overlaps stop 1"),
        ):
            with pytest.raises(error, match=words):
                stops.declare(OPERATOR, unit, start, end, 0, "why")
        with pytest.raises(ForbiddenError):
            stops.withdraw(Actor("visitor", Role.VIEWER), first.id)
        assert rig.views.stops.pending().stops == (first,)
        assert rig.state.stops.revision == 0
        stops.withdraw(OPERATOR, first.id)
        with pytest.raises(NotFoundError):
            stops.withdraw(OPERATOR, first.id)
        assert [e.detail for e in rig.audit("planned_stop.")] == [
            "down to 50 % from 2026-03-04 08:00 to 2026-03-04 09:00: crane"
        ] * 2


def test_the_week_s_outlook_stops_an_asu_for_a_long_stop_of_the_shop(tmp_path):
    with priced_rig(tmp_path) as rig:
        rig.link.publish()
        rig.actions.stops.declare(
            OPERATOR, "steel shop", MORNING + 24 * HOUR, MORNING + 120 * HOUR, 0.2, "work"
        )
        week = rig.wait_for(rig.actions.week.outlook(OPERATOR))
        assert week.demand_nm3_h[50] < 80_000 < 130_000 < week.demand_nm3_h[130]
        for stop in week.asu_stops:
            assert MORNING + 22 * HOUR <= stop.stop < stop.restart < MORNING + 120 * HOUR
        # The search is timed. Even one long stop, with its warm start, saves about this much.
        assert week.cost_without_stopping - week.cost > 25_000
        assert rig.wait_for(rig.actions.week.outlook(OPERATOR)) is week


def test_a_price_file_is_followed_and_its_faults_are_alarmed(tmp_path):
    file = tmp_path / "prices.csv"
    with priced_rig(tmp_path, economics=economics_table() | {"power_price_file": file.name}) as rig:

        def price_after(text):
            file.write_text(text)
            for _ in range(2):
                rig.wait_for(rig.assembly.price_feed.poll())
            return rig.views.status.now().power_price, ("prices_missing", "") in rig.alarms()

        assert price_after("start,per_mwh\n2026-03-03 06:00,90\n") == (0.06, True)
        assert price_after("start;per_mwh\n2026-03-02 06:00;-12,5\n") == (-0.0125, False)
        assert price_after("start,per_kwh\n2026-03-03 06:00,0.2\n") == (-0.0125, False)
        assert price_after("start,price\n2026-03-02 06:00,1\n") == (-0.0125, True)
        rig.restart(economics=economics_table())
        assert price_after("") == (0.06, False)


@pytest.mark.parametrize(
    ("text", "outcome", "words"),
    [
        (None, "warning", "No such file"),
        ("start,per_kwh\n2026-03-02 06:00,84.5\n", "failed", "is per_kwh their unit"),
        ("start,per_mwh\n2026-03-01 06:00,84.5\n", "warning", "07:00, and has no price for now"),
        ("start,per_mwh\n2026-03-02 06:00,84.5\n", "ok", "a kWh now costs 0.0845 EUR"),
    ],
)
def test_the_check_reads_the_price_file(tmp_path, text, outcome, words):
    site, file = simulated_site("opc.tcp://127.0.0.1:4840", economics=True), tmp_path / "prices.csv"
    site["economics"]["power_price_file"] = str(file)
    if text:
        file.write_text(text)
    (finding,) = check_price_file(Config.model_validate(site), MORNING)
    assert finding.outcome == outcome and words in finding.detail


def test_a_plant_without_prices_or_liquid_sees_none(tmp_path):
    with Rig(tmp_path) as rig:
        status = rig.views.status.now()
        assert (status.currency, status.power_price, status.liquid) == (None, None, None)
        with pytest.raises(NotFoundError):
            rig.views.savings.by("day")
        with pytest.raises(NotFoundError):
            rig.wait_for(rig.actions.week.outlook(OPERATOR))
