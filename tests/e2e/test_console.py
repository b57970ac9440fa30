"""The console in Chromium, on the real service, down to the OPC UA server."""

import os
import re
import signal
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from oxyplan_adapters.simulator.site import TAGS
from tests.support.browser import chromium
from tests.support.console import (
    MARKUP,
    PHONE,
    SCREEN,
    button,
    console_page,
    demo_link,
    go_to,
    misfits,
    serious_barriers,
    sign_in,
)
from tests.support.installation import PASSWORD
from tests.support.needs import eventually

TEN_MINUTES_ON = """async () => {
    const { live } = await import("./console/base/api.js");
    const now = performance.now.bind(performance);
    performance.now = () => now() + 600000;
    live.redraw();
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with console_page(browser) as page:
        yield page


def test_a_shift_s_actions_reach_the_server_and_the_handover(install, running, page):
    service = install().start()
    plan = service.waiting_plan()["id"]
    sign_in(page, service, "operator1")
    assert running.plant.write_count == 0

    button(page, "Approve…").click()
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("row", name="ASU1")).to_contain_text("60,000 to 80,000")
    expect(dialog.locator(".figures")).to_contain_text("Heats moved")
    assert serious_barriers(page) == []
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

    go_to(page, "history")
    page.get_by_label("A note for the next dispatcher").fill(f"Watch BF2. {MARKUP}")
    go_to(page, "now")
    go_to(page, "history")
    expect(page.locator("#shift-notes")).to_contain_text("operator1 holds BF2 at × 1.003")
    button(page, "Add the note").click()
    expect(page.locator("#notes")).to_contain_text(f"Watch BF2. {MARKUP}")
    expect(page.get_by_label("A note for the next dispatcher")).to_have_value("")

    go_to(page, "now")
    button(page, "Release BF2").click()
    button(page, "Release").click()
    eventually(lambda: running.writes_to("BF2")[-1] != pytest.approx(1.003))

    # Signing in from a second window replaces the browser's cookie, and must not disarm this one.
    credentials = {"name": "operator1", "password": PASSWORD}
    assert page.request.post(f"{service.url}/api/v1/session", data=credentials).ok
    page.wait_for_event("response", lambda response: response.url.endswith("/session"))
    page.wait_for_event("response", lambda response: response.url.endswith("/status"))
    button(page, "Stop all writing").click()
    expect(page.locator("#banners")).to_contain_text("stopped by operator1")
    page.wait_for_timeout(500)
    beat = running.heartbeat
    go_to(page, "audit")
    expect(page.get_by_role("row", name="Override set")).to_contain_text(MARKUP)
    expect(page.locator("#page table")).not_to_contain_text("Setpoint confirmed")
    page.get_by_label("Show").select_option("Everything")
    expect(page.locator("#page table")).to_contain_text("Setpoint confirmed")
    page.wait_for_timeout(1000)
    assert running.heartbeat == beat > 0
    assert page.evaluate("window.hacked") is None

    service.http.delete("/api/v1/users/operator1")
    expect(page).to_have_title(re.compile("SIGNED OUT"))
    beeps = page.evaluate("beeps")
    eventually(lambda: page.evaluate("beeps") > beeps)


def test_only_the_what_if_on_the_screen_is_proposed_and_all_works_by_keyboard(
    install, running, page
):
    service = install()
    heats = service.folder / "heats.csv"
    heats.write_text(re.sub(r"(?m)^(?!heat,)", "<b>x</b>", heats.read_text().rstrip()) + "\n")
    first = service.start().waiting_plan()["id"]
    sign_in(page, service, "operator1")
    page.get_by_role("link", name="Review", exact=True).press("Enter")
    expect(page.locator(".timeline")).to_contain_text("<b>x</b>")

    def preview_an_outage():
        page.get_by_label("ASU2 out").press("Space")
        button(page, "Preview").press("Enter")
        expect(page.locator("#preview")).to_contain_text("Preview only, with ASU2 out")

    preview_an_outage()
    go_to(page, "now")
    go_to(page, "plan")
    expect(page.get_by_label("ASU2 out")).not_to_be_checked()
    expect(button(page, "Propose this")).to_have_count(0)

    preview_an_outage()
    page.evaluate(TEN_MINUTES_ON)
    expect(page.locator("#page")).to_contain_text("The preview has lapsed")
    expect(button(page, "Propose this")).to_have_count(0)

    button(page, "Preview").press("Enter")
    button(page, "Propose this").press("Enter")
    expect(page.locator("#decisions")).not_to_contain_text(f"Plan {first} ")
    assert service.waiting_plan()["what_if"]["asus_out"] == ["ASU2"]
    button(page, "Reject…").press("Enter")
    page.keyboard.type("only a test\n")
    expect(page.locator("#page")).to_contain_text("Ended: only a test")

    page.locator("#page").get_by_role("button", name="Plan again now…").press("Enter")
    page.get_by_label("For the next shift").press("Space")
    button(page, "Make the plan").press("Enter")
    expect(page.locator("#decisions")).to_contain_text("left to decide")
    assert running.plant.write_count == 0


def test_ten_alarms_fit_the_screen_and_are_heard_shelved_and_acknowledged(install, running, page):
    service = install().start()
    service.waiting_plan()
    sign_in(page, service, "admin1")
    strip = page.locator(".strip")
    height = strip.bounding_box()["height"]
    for key in TAGS:
        if key.endswith(".flow"):
            running.plant.spoil(key)
    eventually(lambda: strip.get_by_role("listitem").count() >= 10)
    assert strip.bounding_box()["height"] == height
    assert page.evaluate("document.documentElement.scrollHeight") <= SCREEN["height"]
    for part in ("#diagram", "#now-level", "#now-flows", "#loop-schedule"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    expect(page.get_by_role("log")).to_contain_text(re.compile("Warning alarm: .*DC3"))

    eventually(lambda: page.evaluate("beeps"))
    button(page, "Silence horn").click()
    beeps = page.evaluate("beeps")
    page.wait_for_timeout(3000)
    assert page.evaluate("beeps") == beeps
    running.plant.spoil("holder.level")
    eventually(lambda: page.evaluate("beeps") > beeps)

    page.set_viewport_size(PHONE)
    go_to(page, "alarms")
    assert misfits(page) == []
    page.get_by_role("row", name="DC3").get_by_role("button", name="Shelve…").click()
    page.get_by_label("Reason").fill("the meter is being replaced")
    button(page, "Shelve").click()
    expect(strip).to_contain_text("1 shelved")
    expect(strip).not_to_contain_text("DC3")
    button(page, "Acknowledge all").click()
    expect(button(page, "Acknowledge all")).to_be_disabled()
    listed = [a for a in service.status()["alarms"] if not (a["shelved_until"] or a["caused_by"])]
    assert {alarm["acknowledged_by"] for alarm in listed} == {"admin1"}

    go_to(page, "users")
    button(page, "Create a token…").click()
    page.get_by_label("Acts as").select_option("mes1")
    page.get_by_label("What it is for").fill("heat plans")
    button(page, "Create").click()
    token = page.get_by_label("Copy it now").input_value()
    who = service.http.get("/api/v1/session", headers={"Authorization": f"Bearer {token}"})
    assert who.json()["name"] == "mes1"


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
    expect(page.get_by_role("button")).to_have_count(1)
    expect(page.locator("#page")).not_to_contain_text("Liquid")
    assert misfits(page) == []
    attempt = f"""async () => {{
        const {{ api }} = await import("./console/base/api.js");
        return api("POST", "/plans/{plan}/approve").catch((error) => error.status);
    }}"""
    assert page.evaluate(attempt) == 403

    go_to(page, "shop")
    spoken = re.compile(r"Start H\d+ on D[PC]\d at \d\d:\d\d, as planned")
    expect(page.locator(".instructions li").first).to_contain_text(spoken)
    go_to(page, "now")

    os.kill(service.process.pid, signal.SIGSTOP)
    expect(page.locator("#banners")).to_contain_text("CONNECTION TO OXYPLAN LOST")
    expect(page.locator("#diagram h2")).to_contain_text(re.compile(r"not live: ([6-9]|\d\d) s old"))
    os.kill(service.process.pid, signal.SIGCONT)
    expect(page.locator("#banners")).not_to_contain_text("CONNECTION TO OXYPLAN LOST")
    running.__exit__()
    expect(page.locator("#banners")).to_contain_text("NO LIVE DATA")
    expect(page.locator("#diagram h2")).to_contain_text("no live data")

    service.http.delete("/api/v1/users/viewer1")
    expect(page.locator("#banners")).to_contain_text("YOU HAVE BEEN SIGNED OUT")
    assert serious_barriers(page) == []


def test_a_works_is_drawn_from_its_configuration_and_read_in_its_own_units(page):
    def with_a_doubted_gauge(route):
        status = route.fetch().json()
        status["headers"][0]["storage"]["level_nm3"] = {"value": None, "fault": "it is frozen"}
        route.fulfill(json=status | {"confirmable": ["holder"]})

    with demo_link("--plant", "works") as link:
        page.goto(link)
        expect(page.get_by_role("group", name="Holder")).to_contain_text(
            re.compile(r"2\.\d\d\sMPa")
        )
        expect(page.get_by_role("group", name="LP").locator(".unit strong")).to_have_text(
            ["ASU1", "BF1", "BF2"]
        )
        expect(page.locator(".bank.up")).to_contain_text(re.compile("LP → Holder.*OC1.*OC2"))
        expect(page.locator("#now-level")).to_contain_text("min1.80")
        button(page, "Approve…").click()
        button(page, "Approve plan 1").click()

        button(page, "Override BF1").click()
        page.get_by_label("Or its flow").fill("13500")
        assert float(page.get_by_label("Value").input_value()) == pytest.approx(0.9, abs=0.05)
        button(page, "Cancel").click()
        button(page, "Trip OC1").click()
        expect(page.locator(".bank .unit.critical")).to_contain_text("OC1")
        page.set_viewport_size(PHONE)
        for name in ("plan", "history", "now"):
            go_to(page, name)
            expect(page.locator("#page .chart").first).to_be_visible()
            words = page.locator("main").text_content()
            assert not re.search(r"(?i)empty|full(?!y| ramp| flow)|schedule no", words)
            assert (name, "MPa" in words, misfits(page)) == (name, True, [])
        assert serious_barriers(page) == []

        page.route("**/api/v1/status", with_a_doubted_gauge)
        button(page, "Confirm the holder's pressure").click()
        page.get_by_label("Pressure, MPa").fill("2.4")
        with page.expect_request("**/confirmations") as sent:
            button(page, "Confirm").click()
        # 3,000 m³ at 2.4 MPa above the atmosphere and 20 °C.
        content_nm3 = 3_000 * 2.501325 / 0.101325 * 273.15 / 293.15
        assert sent.value.post_data_json["value"] == pytest.approx(content_nm3)
        page.unroute_all(behavior="ignoreErrors")
        page.goto("about:blank")
