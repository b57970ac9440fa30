"""The console fits screens, the keyboard and paper, and offers what people expect of it."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from oxyplan.safety.audit import AuditEntry
from oxyplan_adapters.sqlite.state.file import StateFile
from tests.support.browser import chromium
from tests.support.console import MARKUP, PHONE, button, console_page, go_to, misfits, sign_in
from tests.support.installation import PASSWORD, Installation, RunningPlant
from tests.support.needs import eventually

LAPTOP = {"width": 1280, "height": 720}
LONG_NAME = "w" * 40
NOTED = datetime(2020, 3, 4, 23, 58, tzinfo=UTC)
HEATS = "Hold these heats: " + ", ".join(f"H000{number} on DC1 until 23:10" for number in range(6))

IS_COVERED = """() => {
  const box = document.activeElement.getBoundingClientRect();
  return box.top < document.getElementById("top").getBoundingClientRect().bottom;
}"""
PRINT = """(event) => {
  dispatchEvent(new Event(event));
  return document.getElementById("now-level").layout;
}"""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    with RunningPlant() as running, Installation(folder, running) as service:
        trail = StateFile(folder / "oxyplan-state")
        with trail.transaction():
            for number in range(230):
                time, text = NOTED.timestamp() + number, f"note {number}."
                trail.append(AuditEntry(time=time, actor="li", action="note.added", detail=text))
        trail.close()
        service.start().waiting_plan()
        yield service


@pytest.fixture(scope="module")
def signed_in(service):
    with chromium() as browser, console_page(browser, color_scheme="dark") as page:
        sign_in(page, service, "admin1")
        yield page


@pytest.fixture
def page(signed_in):
    signed_in.set_viewport_size(LAPTOP)
    yield signed_in
    signed_in.unroute_all(behavior="ignoreErrors")


def post(service, path, **body):
    answer = service.http.post(f"/api/v1/{path}", json=body).raise_for_status()
    return answer.content and answer.json()


def test_a_waiting_plan_long_names_and_the_phone_s_header_fit(service, page):
    go_to(page, "plan")
    for width in (1280, 1366, 1440):
        page.set_viewport_size(LAPTOP | {"width": width})
        column = page.get_by_role("columnheader", name="Trim may use").bounding_box()
        assert column["x"] + column["width"] < width
    post(service, "users", name=LONG_NAME, role="viewer")
    page.set_viewport_size(LAPTOP)
    go_to(page, "users")
    expect(page.locator("#page")).to_contain_text(LONG_NAME)
    assert page.evaluate(
        "[...document.querySelectorAll('.panel')].every(p => p.scrollWidth <= p.clientWidth)"
    )
    page.set_viewport_size(PHONE)
    go_to(page, "now")
    assert misfits(page) == []
    assert page.locator("main").bounding_box()["y"] < 0.23 * PHONE["height"]


def test_the_strip_shows_every_heat_to_hold(page):
    def with_heats_held(route):
        status = route.fetch().json()
        cause = next(alarm for alarm in status["alarms"] if not alarm["caused_by"])
        effect = {"id": 999, "code": "hold_heats", "caused_by": cause["id"], "expected": True}
        route.fulfill(json=status | {"alarms": [cause, cause | effect | {"message": HEATS}]})

    page.route("**/api/v1/status", with_heats_held)
    line = page.locator(".strip").get_by_role("link", name=HEATS)
    expect(line).to_be_in_viewport(ratio=0.99)
    assert line.evaluate("(line) => line.scrollWidth <= line.clientWidth")


def test_the_audit_is_searched_and_paged_by_keyboard_with_the_focus_kept_in_sight(page):
    go_to(page, "audit")
    page.get_by_role("link", name="Skip to the content").press("Enter")
    expect(page.locator("main")).to_be_focused()
    page.get_by_label("Show").focus()
    for shown in ("all", "plan"):
        page.keyboard.press("ArrowDown")
        expect(page).to_have_url(re.compile(f"#audit/{shown}/"))
        expect(page.locator("#audit-export")).to_have_attribute("href", re.compile("csv"))
        expect(page.get_by_label("Show")).to_be_focused()
    expect(page.locator("#audit-export")).to_have_attribute("href", re.compile(r"action=plan\.&"))

    page.get_by_label("Show").select_option("Handover notes")
    newest = page.locator("#page tbody tr").first
    expect(newest).to_contain_text("note 229.")
    for link, number in (("Older", 129), ("Older", 29), ("Newer", 129), ("Newer", 229)):
        page.get_by_role("link", name=link, exact=True).press("Enter")
        expect(newest).to_contain_text(f"note {number}.")
    page.get_by_label("Last day").fill(f"{NOTED:%Y-%m-%d}")
    button(page, "Search").press("Enter")
    expect(newest).to_contain_text("note 119.")
    expect(button(page, "Search")).to_be_focused()

    # Scrolled so that the control before this one lies just under the strip.
    page.evaluate(
        "scrollBy(0, document.getElementById('audit-plan').getBoundingClientRect().top - 60)"
    )
    assert page.evaluate(IS_COVERED)
    page.keyboard.press("Shift+Tab")
    assert not page.evaluate(IS_COVERED)


def test_the_next_shift_s_plan_is_shown_and_withdrawn(service, page):
    running = service.waiting_plan()["id"]
    post(service, f"plans/{running}/approve")
    coming = post(service, "plans", horizon="next")["id"]
    post(service, f"plans/{coming}/approve")
    go_to(page, "now")
    expect(page.locator("#setpoints")).to_contain_text(f"Next shift: Plan {coming}, ")
    go_to(page, "plan")
    expect(page.locator(f"#plan-{running}")).to_be_visible()
    go_to(page, "now")
    button(page, "Withdraw…").press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("approved by admin1")
    page.get_by_label("Reason").fill("too early")
    button(page, f"Withdraw plan {coming}").click()
    expect(page.locator("#setpoints")).not_to_contain_text("Next shift")
    expect(page.locator("#page")).to_be_focused()


def test_a_stop_is_marked_and_named_and_a_shelved_alarm_says_why(service, page):
    start, end = (datetime.now(UTC) + timedelta(minutes=minutes) for minutes in (20, 50))
    times = {"start": start.isoformat(), "end": end.isoformat()}
    post(service, "planned-stops", unit="BF1", share=0.7, reason="tuyere change", **times)
    post(service, "stop")
    eventually(lambda: "writing_stopped" in service.alarms())
    alarm = next(a for a in service.status()["alarms"] if a["code"] == "writing_stopped")
    post(service, f"alarms/{alarm['id']}/shelve", minutes=15, reason=MARKUP)
    go_to(page, "alarms")
    expect(page.locator(f"#shelved-{alarm['id']}")).to_contain_text(MARKUP)
    go_to(page, "stops")
    button(page, "Withdraw…").click()
    expect(page.get_by_role("dialog")).to_contain_text("declared by admin1: tuyere change")
    button(page, "Cancel").click()
    go_to(page, "now")
    expect(page.locator("#now-flows")).to_contain_text("BF1 cut to 70")
    post(service, "resume", reason="done")


def test_a_dark_page_prints_light_at_the_sheet_s_width_with_its_plant_and_date(service, page):
    go_to(page, "now")
    expect(page.locator("#now-level svg").first).to_be_visible()
    printed = page.evaluate(PRINT, "beforeprint")
    assert (printed["plot_bgcolor"], printed["width"] < 700) == ("#fbfbfc", True)
    page.emulate_media(media="print")
    heading = re.compile(rf"{service.status()['plant']} · as of .*20\d\d", re.I)
    expect(page.get_by_text(heading)).to_be_visible()
    page.emulate_media(media="screen")
    assert page.evaluate(PRINT, "afterprint")["plot_bgcolor"] == "#1b1f22"


def test_a_slip_in_a_new_password_changes_nothing(service, page):
    button(page, "Settings for admin1").click()
    button(page, "Change your password…").click()
    page.get_by_label("Current password").fill(PASSWORD)
    page.get_by_label("New password").fill("another made-up one")
    page.get_by_label("The same again").fill("another made-up obe")
    button(page, "Save").click()
    expect(page.get_by_role("dialog", name="Change your password")).to_contain_text("differ")
    page.get_by_label("The same again").fill("another made-up one")
    button(page, "Save").click()
    expect(page.locator("#toast")).to_have_text("Your password is changed.")
    button(page, "Close").click()
