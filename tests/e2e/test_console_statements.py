"""What the console's pages say, in Chromium, of a simulated works on a stepped clock."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from threading import Event
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from oxyplan.safety.alarms import Code
from oxyplan.safety.roles import Role
from oxyplan_adapters.simulator.plant import SimulatedPlant
from oxyplan_adapters.simulator.site import simulated_site
from oxyplan_adapters.simulator.works import WORKS
from oxyplan_adapters.web.server import web_server
from tests.support.browser import chromium
from tests.support.console import PHONE, SCREEN, button, console_page, go_to, sign_in
from tests.support.installation import PASSWORD
from tests.support.rig import HOUR, MINUTE, MORNING, OPERATOR, Rig


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The rig has a thread of its own. `do(function)` calls it there, between requests."""
    priced = simulated_site("", WORKS, economics=True)
    tables = {key: priced[key] for key in ("liquid", "vent", "economics")}
    plant, folder = SimulatedPlant(MORNING, WORKS, liquid=True), tmp_path_factory.mktemp("works")
    stack, finished = AsyncExitStack(), Event()
    with ThreadPoolExecutor(1) as thread:
        rig = thread.submit(Rig, folder, simulated=plant, web={"port": 0}, **tables).result()

        def do(function, *arguments):
            return thread.submit(function, *arguments).result()

        def serve():
            if not finished.is_set():
                rig.wait_for(asyncio.sleep(0.05))
                thread.submit(serve)

        do(rig.step)
        do(rig.assembly.users.add, "operator1", Role.OPERATOR, PASSWORD, "test")
        url = do(rig.wait_for, stack.enter_async_context(web_server(rig.assembly)))
        thread.submit(serve)
        yield SimpleNamespace(rig=rig, url=url, do=do)
        finished.set()
        do(rig.wait_for, stack.aclose())
        do(rig.__exit__)


@pytest.fixture(scope="module")
def page(served):
    with chromium() as browser, console_page(browser) as page:
        sign_in(page, served, "operator1")
        yield page


def test_a_shift_that_has_just_begun_claims_no_share_and_names_its_alarms(page, served):
    now = served.rig.clock.now()
    served.do(
        served.rig.actions.stops.declare, OPERATOR, "BF2", now + HOUR, now + 2 * HOUR, 0.7, "tuyere"
    )
    go_to(page, "history")
    expect(page.locator(".figure", has_text="in control").locator("strong")).to_have_text("–")
    expect(page.locator("#shift-notes")).to_contain_text(
        re.compile(r"BF2 has a planned cut to 70\s%")
    )
    expect(page.locator("#shift-lists")).to_contain_text("No plan is approved")


def test_an_override_s_preview_warns_of_an_early_end_and_names_a_far_day(page):
    page.goto(page.url.partition("#")[0] + "#now")
    button(page, "Override BF1").click()
    dialog = page.get_by_role("dialog")
    page.get_by_label("Value").fill("0.9")
    page.get_by_label("Reason").fill("hanging")
    for minutes, words in (("10", "expire before it gets there"), ("1440", "until Tue")):
        page.get_by_label("Expires after, minutes").fill(minutes)
        button(page, "Preview").click()
        expect(dialog).to_contain_text(words)
    expect(dialog).not_to_contain_text("expire before")
    button(page, "Cancel").click()


def test_a_stop_in_next_year_needs_a_tick_and_shows_its_year(page):
    go_to(page, "stops")
    button(page, "Declare a stop…").click()
    dialog = page.get_by_role("dialog")
    dialog.locator("[name=unit]").select_option("BF1")
    dialog.locator("[name=start]").fill("2027-03-02T08:00")
    dialog.locator("[name=end]").fill("2027-03-02T12:00")
    page.get_by_label("Reason").fill("relining")
    assert not dialog.locator("form").evaluate("form => form.checkValidity()")
    page.get_by_label("Yes, it starts in 365 days").check()
    button(page, "Declare").click()
    expect(page.get_by_role("row", name="relining")).to_contain_text("2027")


def test_handover_and_trends_show_a_shortage_and_what_the_cost_covers(page, served):
    rig = served.rig
    rig.ports.planning_worker.slow.add("run_plan")
    served.do(rig.cycle, 30 * MINUTE)
    first, second = served.do(rig.ports.store.periods, MORNING, MORNING + HOUR)[:2]
    for period, changes in ((first, {"short_nm3": 14_000}), (second, {"accounts": None})):
        served.do(rig.ports.store.save_period, period.model_copy(update=changes))
    page.evaluate("location.hash = 'trends/day'")
    row = page.get_by_role("row", name="so far").first
    expect(row).to_contain_text(re.compile(r"14,000.*\(for \d+\s% of the time\)"))
    go_to(page, "history")
    expect(page.locator("#shift-figures")).to_contain_text(re.compile(r"Shortage14,000.*for 50\s%"))


def test_the_shop_s_page_calls_blows_overdue_and_starts_none_in_its_stop(page, served):
    rig = served.rig
    rig.ports.planning_worker.slow.add("run_plan")
    served.do(rig.cycle, 15 * MINUTE)
    # The MES falls silent.
    served.do(rig.clock.advance, 40 * MINUTE)
    page.evaluate("location.hash = 'shop'")
    expect(page.locator(".instructions li").first).to_contain_text(
        re.compile(r"was to start.*min overdue")
    )

    now = rig.clock.now()
    served.do(rig.actions.stops.declare, OPERATOR, "steel shop", now, now + 20 * HOUR, 0, "crane")
    expect(page.locator("#shop")).to_contain_text("still lists inside a stop")
    expect(page.locator(".instructions li")).to_have_count(0)


def test_a_cleared_alarm_says_so_on_a_phone_and_when_it_is_unshelved(page, served):
    alarms = served.rig.state.alarms
    served.do(alarms.set, Code.INTERNAL_ERROR, "It failed.")
    shelved = served.do(alarms.active, Code.INTERNAL_ERROR)
    served.do(alarms.shelve, shelved.id, 30, "operator1", "known")
    served.do(alarms.set, Code.INTERNAL_ERROR, None)
    go_to(page, "alarms")
    button(page, "Unshelve").click()
    expect(page.locator("#toast")).to_contain_text("The alarm has cleared")

    served.do(alarms.set, Code.STORAGE_FAILED, "The disk is full.")
    for alarm in served.do(alarms.listed):
        served.do(alarms.set, alarm.code, None, alarm.subject)
    page.set_viewport_size(PHONE)
    expect(page.locator(".strip li > a").first).to_contain_text("Cleared: ")
    page.set_viewport_size(SCREEN)
