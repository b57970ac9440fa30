"""The demo to watch. tests/support/install-offline runs a whole shift of the flat-out one."""

import re

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.console import (
    PHONE,
    button,
    console_page,
    demo_link,
    go_to,
    misfits,
    serious_barriers,
)

NAMES_AND_TYPED_WORDS = {"oxyplan", "Simulated", "plant", "other", "demo", "tuyere", "change"}


@pytest.fixture
def link():
    with demo_link() as link:
        yield link


def test_the_demo_s_upsets_work_and_every_page_is_accessible_during_a_trip(link):
    trip = {"asu": "ASU2", "tripped": True}
    stranger = httpx.post(httpx.URL(link).join("/api/v1/demo/trip"), json=trip, trust_env=False)
    assert stranger.status_code == 401
    with chromium() as browser, console_page(browser, locale="en-US") as page:
        page.goto(link)
        expect(page.locator("#price")).to_contain_text("EUR/kWh")
        button(page, "Delay a cast").click()
        expect(page.locator("#toast")).to_contain_text(re.compile(r"Cast \S+ is held back by 30"))
        button(page, "Trip ASU2").click()
        expect(page.locator("#diagram .unit.critical")).to_contain_text("ASU2")
        page.get_by_label("Speed").select_option("600")
        both_lose = re.compile(r"[1-9][\d,]*\sNm³ here · [1-9]")
        expect(page.locator("#demo-loss")).to_contain_text(both_lose, timeout=120_000)
        page.get_by_label("Speed").select_option("1")

        go_to(page, "stops")
        button(page, "Declare a stop…").click()
        page.get_by_label("Unit").select_option("BF1")
        page.get_by_label("Reason").fill("a tuyere change")
        button(page, "Declare").click()
        expect(page.get_by_role("row", name="BF1")).to_contain_text("a tuyere change")
        look_over(page)

        button(page, "Settings for demo").click()
        page.get_by_label("Theme").select_option("dark")
        page.get_by_label("Language").select_option("zh")
        expect(page.locator("html[lang=zh][data-theme=dark] .strip")).to_contain_text("紧急")
        expect(page.locator(".strip li", has_text="ASU2").first).to_contain_text("ASU2 已停运")
        page.set_viewport_size(PHONE)
        assert look_over(page) <= NAMES_AND_TYPED_WORDS


def look_over(page):
    """Returns the English words on all the pages, folded ones included."""
    words = set()
    for name in ("now", "alarms", "shop", "plan", "stops", "history", "trends", "audit", "users"):
        go_to(page, name)
        assert (name, serious_barriers(page), misfits(page)) == (name, [], [])
        markup = page.locator("#top").inner_html() + page.locator("main").inner_html()
        words |= set(re.findall(r"[A-Za-z][a-z]{2,}", re.sub(r"<[^>]*>|&\w+;", " ", markup)))
    return words
