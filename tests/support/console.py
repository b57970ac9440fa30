"""Driving the console in a browser, and looking over its pages."""

import re
import signal
import subprocess
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.installation import PASSWORD
from tests.support.needs import OXYPLAN

MARKUP = '<img src=x onerror="window.hacked=1"><b>bold</b>'
SCREEN, PHONE = {"width": 1920, "height": 1080}, {"width": 390, "height": 844}
expect.set_options(timeout=45_000)

_COUNT_BEEPS = """
window.beeps = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (time) { window.beeps += 1; start.call(this, time); };
"""

_MISFITS = """() => {
  const faults = [], edge = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > edge) faults.push("the page scrolls sideways");
  for (const control of document.querySelectorAll("button, a, input, select")) {
    const cut = control.matches("button") && control.scrollWidth > control.clientWidth + 1;
    // On a phone, the row of pages scrolls by itself.
    const box = (control.closest("nav") ?? control).getBoundingClientRect();
    if (cut || box.right > edge) faults.push(control.outerHTML);
  }
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let text; (text = texts.nextNode()); ) {
    if (text.parentElement.closest(".unseen, .chart")) continue;
    for (const word of text.data.matchAll(/[A-Za-z0-9]{2,25}/g)) {
      const range = new Range();
      range.setStart(text, word.index);
      range.setEnd(text, word.index + word[0].length);
      const lines = new Set([...range.getClientRects()].map((box) => Math.round(box.top)));
      if (lines.size > 1) faults.push(`"${word[0]}" is broken`);
    }
  }
  return faults;
}"""


@contextmanager
def console_page(browser, **options):
    """No script may fail on it, and nothing may be asked of another host."""
    page = browser.new_page(**{"viewport": SCREEN, "timezone_id": "America/Lima"} | options)
    page.set_default_timeout(60_000)
    page.add_init_script(_COUNT_BEEPS)
    errors, hosts = [], set()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: hosts.add(request.url.split("/")[2].split(":")[0]))
    try:
        yield page
    finally:
        page.close()
    assert (errors, hosts) == ([], {"127.0.0.1"})


@contextmanager
def demo_link(*options):
    """The sign-in link of a demo that has made its first plan."""
    command = [OXYPLAN, "demo", "--port", "0", "--speed", "1", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            link = re.search(r"http://\S+/signin\S+", demo.stdout.readline())[0]
            assert any(line.startswith("Plan 1 is proposed") for line in demo.stdout)
            yield link
        finally:
            demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0


def sign_in(page, service, name):
    page.goto(service.url)
    expect(page.get_by_label("Name")).to_be_focused()
    page.keyboard.type(name)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(button(page, f"Settings for {name}")).to_be_visible()


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def go_to(page, name):
    link = page.locator(f"nav a[href='#{name}']")
    link.click()
    expect(link).to_have_attribute("aria-current", "page")
    expect(page.locator("#page .panel").first).to_be_visible()


def misfits(page):
    """Words that break across lines, and controls that are cut off."""
    return page.evaluate(_MISFITS)


def serious_barriers(page):
    # A chart is one labelled image, and its thousands of shapes would only slow the check.
    found = Axe().run(page, context={"exclude": [".chart > *"]}).response["violations"]
    return [
        (violation["id"], node["html"])
        for violation in found
        for node in violation["nodes"]
        if violation["impact"] in ("serious", "critical")
    ]
