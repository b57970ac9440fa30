"""An instruction answered from the console and the command line, on the simulated works."""

import asyncio
import os
from types import SimpleNamespace

from playwright.sync_api import expect

from oxyplan.safety.roles import Role
from oxyplan_adapters.web.server import web_server
from tests.integration.test_service_orders import short_of_oxygen, works
from tests.support.browser import chromium
from tests.support.console import PHONE, console_page, misfits, serious_barriers, sign_in
from tests.support.installation import PASSWORD
from tests.support.needs import oxyplan


def dispatch(url, token):
    def command(*arguments):
        return oxyplan(*arguments, env=os.environ | {"OXYPLAN_URL": url, "OXYPLAN_TOKEN": token})

    assert "Order 1 waits, until 06:15: Ask ASU2 for 26,000" in command("status").stdout
    with chromium() as browser, console_page(browser) as page:
        sign_in(page, SimpleNamespace(url=url), "operator1")
        card = page.locator("#order-1")
        expect(card).to_contain_text("Ask ASU2 for 26,000 Nm³/h from 06:30")
        expect(card).to_contain_text("Why: otherwise about")
        expect(page.locator("#announcer")).to_contain_text("Ask ASU2")
        assert serious_barriers(page) == []
        page.set_viewport_size(PHONE)
        assert misfits(page) == []
        card.get_by_role("button", name="Confirm 26,000").click()
        expect(card).to_contain_text("operator1 has asked ASU2")
    assert "26,000 Nm³/h, is confirmed" in command("order", "confirm", "1").stdout
    assert "is cancelled" in command("order", "decline", "1", "--reason", "no").stdout
    refused = command("order", "confirm", "1")
    assert (refused.returncode, "order 1 is closed" in refused.stderr) == (1, True)


def test_an_instruction_is_confirmed_in_the_console_and_cancelled_by_command(tmp_path):
    with works(tmp_path, web={"port": 0}) as rig:
        short_of_oxygen(rig)
        users = rig.assembly.users
        users.add("operator1", Role.OPERATOR, PASSWORD, "test")

        async def serve():
            async with web_server(rig.assembly) as url:
                await asyncio.to_thread(dispatch, url, users.issue("operator1", "token", "test"))

        rig.wait_for(serve())
        actions = [entry.action for entry in rig.audit("asu_order.")]
        assert actions == ["asu_order.waiting", "asu_order.confirmed", "asu_order.cancelled"]
