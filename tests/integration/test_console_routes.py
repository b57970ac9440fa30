"""The routes that the console added: the diagram, notes, results, people's actions and users."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from oxyplan.plant.periods import PeriodRecord
from tests.integration.test_api import OVERRIDE, api  # noqa: F401 - a fixture
from tests.support.installation import PASSWORD
from tests.support.rig import HOUR, PERIOD

# ruff: noqa: F811


def test_the_status_lists_each_unit_s_flow_and_says_which_cannot_be_trusted(api):
    api.rig.step(60)
    status = api("GET", "status").json()
    flows = {unit["name"]: unit["flow_nm3_h"]["value"] for unit in status["units"]}
    assert list(flows) == ["ASU1", "ASU2", "BF1", "BF2", "other", "DP1", "DP2", "DC1", "DC2", "DC3"]
    true = api.rig.plant.readings()
    assert flows == pytest.approx({name: true[f"{name}.flow"] for name in flows}, abs=1)

    api.rig.plant.spoil("DC2.flow")
    api.rig.run(PERIOD)
    unknown = [u["name"] for u in api("GET", "status").json()["units"] if u["flow_nm3_h"]["fault"]]
    assert unknown == ["DC2"]


def test_people_s_actions_are_listed_without_the_service_s_own_or_sign_ins(api):
    api.rig.step()
    api("POST", "plans/1/approve")
    api("POST", "overrides", json=OVERRIDE)
    api("POST", "notes", json={"text": " BF1 is hanging.\n一号高炉悬料。 "})
    api.rig.run(HOUR)
    api("PUT", "heats", "mes", content=api.rig.plant.heat_plan_csv())
    api.sign_in()

    entries = api("GET", "audit?people=true").json()
    deeds = [(e["actor"], e["action"]) for e in entries if e["actor"] != "test"]
    # Approving a plan answers the alarm that there is none.
    actions = "note.added", "override.set", "alarm.acknowledged", "plan.approved"
    assert deeds == [("operator1", action) for action in actions]
    assert entries[0]["detail"] == "BF1 is hanging.\n一号高炉悬料。"
    exported = api("GET", "audit.csv?people=true").text
    assert ("override.set" in exported, "write.confirmed" in exported) == (True, False)
    assert api("POST", "notes", json={"text": "  "}).status_code == 422


def test_results_follow_the_plant_s_calendar_and_a_gap_is_not_a_zero(make_rig):
    zone = ZoneInfo("Europe/Berlin")

    def at(month, day, hour=0):
        return datetime(2026, month, day, hour, tzinfo=zone).timestamp()

    rig = make_rig(start=at(4, 1, 1), plant={"time_zone": zone.key})
    # The clocks go forward on Sunday 29 March.
    for start, lost in ((at(3, 29, 23), 100), (at(3, 30), 20), (at(4, 1), 3), (at(3, 31), None)):
        period = PeriodRecord(
            **dict.fromkeys(("level_nm3", "demand_nm3_h", "unexplained_nm3_h")),
            **{"start": start, "end": start + PERIOD, "lost_nm3": lost, "supply_nm3_h": 4000},
            **{"base_nm3_h": {}, "in_control": float(lost is not None), "at_limit": 0},
        )
        rig.ports.store.save_period(period)
    days, weeks, months = (rig.wait_for(rig.views.results.by(s)) for s in ("day", "week", "month"))

    assert [day.lost_nm3 for day in days[-5:]] == [None, 100, 20, None, 3]
    assert [day.coverage for day in days[-4:]] == pytest.approx([1 / 92, 1 / 96, 0, 1 / 4])
    assert [(week.start, week.lost_nm3) for week in weeks[-2:]] == [
        (at(3, 23), 100),
        (at(3, 30), 23),
    ]
    assert weeks[-1].supplied_nm3 == 2000
    assert weeks[-1].service_factor == pytest.approx(2 / (2 * 96 + 4))
    assert [(m.end, m.lost_nm3) for m in months[-2:]] == [(at(4, 1), 120), (at(5, 1), 3)]


def test_an_admin_manages_users_and_tokens_and_cannot_lock_themselves_out(api):
    def admin(method, path, **body):
        return api(method, path, "admin", json=body or None)

    assert admin("POST", "users", name="night", role="viewer").status_code == 204
    assert "exists already" in admin("POST", "users", name="night", role="admin").json()["detail"]
    assert admin("PATCH", "users/night", role="admin", password="short").status_code == 422
    assert {"name": "night", "role": "viewer", "has_password": False} in admin(
        "GET", "users"
    ).json()
    admin("PATCH", "users/night", role="operator", password=PASSWORD)
    assert api.sign_in("night").json()["role"] == "operator"

    api.tokens["night"] = admin("POST", "tokens", user="night", label="wall").json()["token"]
    assert api("GET", "status", "night").status_code == 200
    listed = admin("GET", "tokens")
    assert api.tokens["night"] not in listed.text + admin("GET", "audit").text
    admin("DELETE", f"tokens/{listed.json()[-1]['id']}")
    assert api("GET", "status", "night").status_code == 401

    assert admin("DELETE", "users/admin1").status_code == 409
    assert admin("PATCH", "users/admin1", role="viewer").status_code == 409
    assert api("DELETE", "users/night", "operator").status_code == 403
    admin("DELETE", "users/night")
    assert api.sign_in("night").status_code == 401
