"""The console in Chromium, on the real service, down to the OPC UA server."""

import os
import re
import signal
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.installation import PASSWORD
from tests.support.needs import eventually

MARKUP = '<img src=x onerror="window.hacked=1"><b>bold</b>'
expect.set_options(timeout=45_000)


@pytest.fixture
def page():
    with chromium() as browser:
        page = browser.new_page(
            viewport={"width": 1600, "height": 1000}, timezone_id="America/Lima"
        )
        page.set_default_timeout(60_000)
        errors, hosts = [], set()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2].split(":")[0]))
        yield page
        assert (errors, hosts) == ([], {"127.0.0.1"})


def sign_in(page, service, name):
    page.goto(service.url)
    expect(page.get_by_label("Name")).to_be_focused()
    page.keyboard.type(name)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_role("button", name=f"Sign out {name}")).to_be_visible()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def test_approval_override_release_and_stop_each_reach_the_server(install, running, page):
    service = install().start()
    plan = service.waiting_plan()["id"]
    sign_in(page, service, "operator1")
    assert running.plant.write_count == 0

    button(page, "Approve…").click()
    button(page, f"Approve plan {plan}").click()
    eventually(lambda: running.plant.write_count)

    button(page, "Override BF2").click()
    page.get_by_label("Value").fill("1.003")
    page.get_by_label("Reason").fill(MARKUP)
    button(page, "Preview").click()
    expect(page.locator("#override-level")).to_contain_text("with the override")
    assert pytest.approx(1.003) not in running.writes_to("BF2")
    button(page, "Confirm override").click()
    eventually(lambda: running.writes_to("BF2")[-1:] == [pytest.approx(1.003)])
    expect(page.get_by_role("row", name="BF2")).to_contain_text(MARKUP)

    button(page, "Release BF2").click()
    button(page, "Release").click()
    eventually(lambda: running.writes_to("BF2")[-1] != pytest.approx(1.003))

    button(page, "Stop all writing").click()
    expect(page.locator("#banners")).to_contain_text("stopped by operator1")
    page.wait_for_timeout(500)
    beat = running.heartbeat
    for tab in ("History", "Audit"):
        page.get_by_role("link", name=tab, exact=True).click()
        expect(page.locator("#page")).to_contain_text(MARKUP)
    page.wait_for_timeout(1000)
    assert running.heartbeat == beat > 0
    assert page.evaluate("window.hacked") is None


def test_a_what_if_is_proposed_and_rejected_by_keyboard_and_a_heat_s_name_stays_text(
    install, running, page
):
    service = install()
    heats = service.folder / "heats.csv"
    heats.write_text(re.sub(r"(?m)^(?!heat,)", "<b>x</b>", heats.read_text().rstrip()) + "\n")
    first = service.start().waiting_plan()["id"]
    sign_in(page, service, "operator1")
    page.get_by_role("link", name="Review").press("Enter")
    expect(page.locator("#gantt-4 .point").first).to_be_attached()
    page.evaluate("Plotly.Fx.hover('gantt-4', [{curveNumber: 0, pointNumber: 30}])")
    expect(page.locator("#gantt-4 .hovertext")).to_contain_text("<b>x</b>")

    page.get_by_label("ASU2 out").press("Space")
    button(page, "Preview").press("Enter")
    expect(page.locator("#page")).to_contain_text("preview only")
    button(page, "Propose this").press("Enter")
    expect(page.locator("#decisions")).not_to_contain_text(f"Plan {first} ")
    assert service.waiting_plan()["what_if"]["asus_out"] == ["ASU2"]
    button(page, "Reject…").press("Enter")
    page.keyboard.type("only a test\n")
    expect(page.locator("#page")).to_contain_text("Ended: only a test")
    assert running.plant.write_count == 0


def test_a_viewer_on_a_tablet_sees_plant_time_cannot_act_and_notices_lost_data(
    install, running, page
):
    zone = ZoneInfo("Asia/Kathmandu")
    service = install(
        plant={"time_zone": zone.key, "shift_starts": [f"{datetime.now(zone):%H}:00"]}
    )
    plan = service.start().waiting_plan()["id"]
    page.set_viewport_size({"width": 820, "height": 1180})
    sign_in(page, service, "viewer1")
    eventually(
        lambda: page.locator(".clock").inner_text().startswith(f"{datetime.now(zone):%H:%M}")
    )
    expect(page.locator("#decisions")).to_contain_text("waits for a decision")
    assert page.get_by_role("button").all_inner_texts() == ["Sign out viewer1"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 820
    attempt = f"""async () => {{
        const {{ api }} = await import("./console/api.js");
        return api("POST", "/plans/{plan}/approve").catch((error) => error.status);
    }}"""
    assert page.evaluate(attempt) == 403

    running.__exit__()
    expect(page.locator("#banners")).to_contain_text("NO LIVE DATA")
    os.kill(service.process.pid, signal.SIGSTOP)
    expect(page.locator("#banners")).to_contain_text("CONNECTION TO OXYPLAN LOST")
    os.kill(service.process.pid, signal.SIGCONT)
    expect(page.locator("#banners")).not_to_contain_text("CONNECTION TO OXYPLAN LOST")
