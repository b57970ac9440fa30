"""The console on a bad link and under hasty hands: it never looks live, or acts twice, wrongly."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.console import button, console_page, go_to, sign_in
from tests.support.installation import PASSWORD, Installation, RunningPlant
from tests.support.needs import eventually

API = "**/api/v1"
NOTE = "A note for the next dispatcher"
LOST = "CONNECTION TO OXYPLAN LOST"

# Each answer comes 3 s late, and every banner that is ever shown is kept.
SLOW_LINK = """
const fetchAtOnce = fetch;
window.underWay = 0;
window.fetch = async (url, options) => {
  if (!url.startsWith("api/")) return fetchAtOnce(url, options);
  const late = new Promise((resolve) => setTimeout(resolve, 3000));
  underWay += 1;
  const answer = await fetchAtOnce(url, options);
  const body = await answer.json();
  underWay -= 1;
  await late;
  return { ok: answer.ok, status: answer.status, json: async () => body };
};
window.shown = "";
new MutationObserver(() => (shown += document.getElementById("banners")?.textContent ?? ""))
  .observe(document, { subtree: true, childList: true });
"""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    with RunningPlant() as running, Installation(folder, running) as service:
        service.start().waiting_plan()
        yield service


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with console_page(browser) as page:
        # No chart is looked at here, and the real script takes seconds to load.
        stub = "window.Plotly = { react() {}, purge() {} }"
        page.route(
            "**/plotly.min.js", lambda r: r.fulfill(body=stub, content_type="text/javascript")
        )
        yield page
        page.unroute_all(behavior="ignoreErrors")


def open_as(page, service, name, place):
    become(page, service, name)
    page.goto(f"{service.url}/#{place}")


def become(page, service, name):
    credentials = {"name": name, "password": PASSWORD}
    assert page.request.post(f"{service.url}/api/v1/session", data=credentials).ok


def hold(page, path):
    """The next such request waits in the list that is returned."""
    held = []
    page.route(f"{API}/{path}", lambda route: held.append(route), times=1)
    return held


def outlasts_a_reboot(page):
    (cookie,) = page.context.cookies()
    return cookie["expires"] > 0


def notes(service):
    return [entry["detail"] for entry in service.http.get("/api/v1/audit?action=note.").json()]


def test_a_wall_screen_recovers_from_dropped_files_and_greys_what_it_last_knew(service, page):
    page.route("**/frame/ticker.js", lambda route: route.abort())
    page.route("**/frame/horn.js", lambda route: route.abort(), times=1)
    open_as(page, service, "viewer1", "shop")
    blow = page.locator(".instructions li").first
    expect(blow).to_be_visible()
    expect(page.locator("#not-loaded")).to_be_hidden()
    assert outlasts_a_reboot(page)
    expect(page.locator(".clock")).not_to_have_text(page.locator(".clock").text_content())

    page.route(f"{API}/**", lambda route: route.abort())
    expect(page.locator("#banners")).to_contain_text(LOST)
    assert blow.is_visible()
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")
    page.unroute(f"{API}/**")
    expect(page.locator("#banners")).not_to_contain_text(LOST)


def test_three_seconds_of_latency_are_no_lost_connection(service, page):
    # Time passes only when the test says so, and a worker's timer would not wait for that.
    page.route("**/frame/ticker.js", lambda route: route.abort())
    page.clock.install(time=0)
    page.clock.pause_at(3600)
    page.add_init_script(SLOW_LINK)
    open_as(page, service, "viewer1", "shop")
    eventually(lambda: page.evaluate("document.body.dataset.started"))
    for _ in range(14):
        eventually(lambda: page.evaluate("underWay") == 0)
        page.clock.run_for(1000)
    expect(page.locator(".instructions li").first).to_be_visible()
    assert LOST not in page.evaluate("shown")


def test_a_stop_that_hangs_fails_loudly_and_open_dialogs_follow_the_plant(service, page):
    open_as(page, service, "operator1", "stops")
    banners, dialog = page.locator("#banners"), page.get_by_role("dialog")
    hold(page, "stop")
    button(page, "Stop all writing").click()
    expect(banners).to_contain_text("Sending Stop…")
    expect(banners).to_contain_text("STOP IS NOT CONFIRMED")
    assert not service.status()["stopped_by"]

    old = service.waiting_plan()["id"]
    button(page, "Approve…").click()
    service.http.post("/api/v1/stop")
    expect(dialog).to_contain_text("All writing was stopped by admin1")
    expect(banners).not_to_contain_text("STOP IS NOT CONFIRMED")
    service.http.post("/api/v1/plans", json={"based_on": old}).raise_for_status()
    expect(dialog).to_contain_text(f"Plan {old} has been replaced by plan")
    expect(button(page, f"Approve plan {old}")).to_be_disabled()
    button(page, "Cancel").click()

    # The stop has raised a second alarm, which takes the first one's place under the pointer.
    acknowledge = button(page, "Acknowledge")
    eventually(lambda: acknowledge.count() >= 2)
    before = acknowledge.count()
    acknowledge.first.click()
    expect(acknowledge).to_have_count(before - 1)
    acknowledge.first.dispatch_event("click", {"detail": 2})
    assert "Sending" not in page.locator("#toast").text_content()
    assert acknowledge.count() == before - 1
    service.http.post("/api/v1/resume", json={"reason": "the test is over"})


def test_a_plan_that_was_asked_for_offers_no_cancel_and_its_outcome_is_told(service, page):
    open_as(page, service, "operator1", "plan")
    page.locator("#page").get_by_role("button", name="Plan again now…").click()
    held = hold(page, "plans")
    button(page, "Make the plan").click()
    expect(page.get_by_role("dialog")).to_contain_text("Closing this does not call it back")
    expect(button(page, "Cancel")).to_have_count(0)
    button(page, "Close").click()
    held[0].fulfill(status=409, json={"detail": "the level is unknown"})
    expect(page.locator("#toast")).to_have_text("Not done: the level is unknown")


def test_a_note_is_stored_once_and_typed_text_stays_with_its_writer(service, page):
    open_as(page, service, "operator1", "history")
    assert not outlasts_a_reboot(page)
    box = page.get_by_label(NOTE)
    box.fill("Watch BF2.")
    page.route(f"{API}/notes", lambda route: (route.fetch(), route.abort()), times=1)
    button(page, "Add the note").dblclick()
    expect(page.locator("#toast")).to_contain_text("It is safe to try again")
    held = hold(page, "notes")
    button(page, "Add the note").click()
    box.fill("Watch BF2. And ASU1")
    held[0].continue_()
    expect(box).to_have_value("And ASU1")
    assert notes(service) == ["Watch BF2."]

    button(page, "Settings for operator1").click()
    page.get_by_label(re.compile("^Horn")).select_option("off")
    page.reload()
    expect(box).to_have_value("And ASU1")
    expect(page.locator("#horn")).to_have_text("Horn is off")
    page.get_by_role("link", name="Earlier").click()
    expect(page.get_by_role("link", name="Later")).to_be_visible()
    expect(box).to_have_value("And ASU1")

    go_to(page, "history")
    become(page, service, "admin1")
    expect(button(page, "Settings for admin1")).to_be_visible()
    expect(box).to_have_value("")
    expect(page.locator("#horn")).not_to_have_text("Horn is off")


def test_a_second_enter_neither_drops_a_token_nor_confirms_an_override(service, page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    sign_in(page, service, "admin1")
    button(page, "Override BF2").click()
    page.get_by_label("Reason").fill("BF2 is hanging")
    page.reload()
    button(page, "Override BF2").click()
    expect(page.get_by_label("Reason")).to_have_value("BF2 is hanging")
    # Pressed from within the page, so that it comes at once, however busy the machine is.
    page.evaluate("""() => {
        const confirm = document.querySelector("dialog button.primary");
        new MutationObserver(() => confirm.click()).observe(confirm, { childList: true });
    }""")
    page.get_by_label("Reason").press("Enter")
    expect(button(page, "Confirm override")).to_be_enabled()
    assert not any(loop["override"] for loop in service.status()["loops"])
    button(page, "Cancel").click()

    go_to(page, "users")
    button(page, "Create a token…").click()
    page.get_by_label("Acts as").select_option("mes1")
    page.get_by_label("What it is for").fill("heat plans")
    page.keyboard.press("Enter")
    token = page.get_by_label("Copy it now").input_value()
    page.keyboard.press("Enter")
    button(page, "Copy").click()
    expect(page.get_by_role("dialog")).to_contain_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == token
