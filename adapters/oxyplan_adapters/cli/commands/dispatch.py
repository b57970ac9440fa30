"""The dispatcher's actions, through the HTTP API."""

from typing import Annotated, Any
from urllib.parse import quote

import typer

from oxyplan.plant.mode import Mode
from oxyplan_adapters.cli.options import JsonOption

DEFAULT_URL = "http://127.0.0.1:8080"

Url = Annotated[
    str,
    typer.Option(envvar="OXYPLAN_URL", help="The service. Its token is read from OXYPLAN_TOKEN."),
]
PlanId = Annotated[int, typer.Argument(metavar="PLAN", help="The number that `status` shows.")]
OrderId = Annotated[int, typer.Argument(metavar="ORDER", help="The number that `status` shows.")]
LoopName = Annotated[str, typer.Argument(help="An ASU, a furnace, or `schedule`.")]
Reason = Annotated[str, typer.Option(help="Why, for the audit trail.")]


def _act(url: str, method: str, path: str, body: object, done: str, as_json: bool) -> None:
    """`done` is filled in from the answer."""
    from oxyplan_adapters.cli.client import call
    from oxyplan_adapters.cli.output import print_json, say

    answer: dict[str, Any] = call(url, method, path, body) or {}
    if as_json:
        print_json(answer)
    else:
        say(done.format_map(answer))


def status(url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """Show the plant, the alarms and any plan or order that waits for a decision."""
    from oxyplan_adapters.cli.client import call
    from oxyplan_adapters.cli.output import print_json
    from oxyplan_adapters.cli.status_text import show_status

    now = call(url, "GET", "/status")
    if as_json:
        print_json(now)
    else:
        show_status(now, [call(url, "GET", f"/plans/{w['plan']['id']}") for w in now["waiting"]])


def approve(plan: PlanId, url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """Approve one version of a plan."""
    _act(url, "POST", f"/plans/{plan}/approve", None, "Plan {id} is {state}.", as_json)


def reject(
    plan: PlanId, reason: Reason, url: Url = DEFAULT_URL, as_json: JsonOption = False
) -> None:
    """Reject a proposed plan."""
    _act(url, "POST", f"/plans/{plan}/reject", {"reason": reason}, "Plan {id} is {state}.", as_json)


def propose(url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """Ask for a new plan for the rest of this horizon."""
    _act(url, "POST", "/plans", {}, "Plan {id} is {state}; `oxyplan status` shows it.", as_json)


def override(
    loop: LoopName,
    value: Annotated[
        float, typer.Argument(help="Nm³/h, a rate such as 1.05, or a schedule's number.")
    ],
    reason: Reason,
    minutes: Annotated[float, typer.Option(help="How long it holds.")] = 60,
    url: Url = DEFAULT_URL,
    as_json: JsonOption = False,
) -> None:
    """Take one setpoint out of the plan's hands for a time."""
    from oxyplan.plant.loops import with_flow
    from oxyplan_adapters.cli.client import call

    body = {"loop": loop, "value": value, "minutes": minutes, "reason": reason}
    bases = {each["name"]: each.get("base_nm3_h") for each in call(url, "GET", "/status")["loops"]}
    shown = with_flow(f"{value:g}", value, bases.get(loop))
    done = (
        f"{{loop}} is overridden to {shown} for {minutes:g} minutes. It moves one ramp step in "
        "each period, from now or, if this period's step is used up, from the next."
    )
    _act(url, "POST", "/overrides", body, done, as_json)


def release(loop: LoopName, url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """End an override."""
    _act(url, "DELETE", f"/overrides/{quote(loop, safe='')}", None, "Released.", as_json)


def confirm(
    name: Annotated[str, typer.Argument(help="A loop, `holder`, another header or `liquid tank`.")],
    value: Annotated[float, typer.Argument(help="The setpoint in use, or the level in Nm³.")],
    pressure: Annotated[
        bool, typer.Option("--pressure", help="The value is a pressure, in the unit of its limits.")
    ] = False,
    url: Url = DEFAULT_URL,
    as_json: JsonOption = False,
) -> None:
    """Confirm a reading that is in doubt, with the value that you read at the plant."""
    body = {"name": name, "value": _level_nm3(url, name, value) if pressure else value}
    _act(url, "POST", "/confirmations", body, "Confirmed.", as_json)


def _level_nm3(url: str, header: str, pressure: float) -> float:
    from oxyplan.errors import InputError
    from oxyplan.plant.pressure import PressureScale
    from oxyplan_adapters.cli.client import call

    stores = {each["name"]: each["storage"] for each in call(url, "GET", "/status")["headers"]}
    if not (scale := (stores.get(header) or {}).get("pressure")):
        raise InputError(f"--pressure: {header!r} is no header whose limits are pressures")
    return PressureScale.model_validate(scale).volume_nm3(pressure)


def stop(reason: Reason = "", url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """Stop all writing to the plant. The service goes on collecting."""
    _act(url, "POST", "/stop", {"reason": reason}, "All writing is stopped.", as_json)


def resume(reason: Reason, url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """Allow writing again after a stop."""
    _act(url, "POST", "/resume", {"reason": reason}, "Writing is allowed again.", as_json)


def mode(mode: Mode, reason: Reason, url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """Change the mode."""
    _act(url, "PUT", "/mode", {"mode": mode, "reason": reason}, f"The mode is {mode}.", as_json)


def acknowledge(
    alarm: Annotated[int, typer.Argument(help="The number that `status` shows.")],
    url: Url = DEFAULT_URL,
    as_json: JsonOption = False,
) -> None:
    """Acknowledge an alarm."""
    _act(url, "POST", f"/alarms/{alarm}/acknowledge", None, "Acknowledged: {message}", as_json)


order_app = typer.Typer(no_args_is_help=True, help="Answer an order to an ASU that is run by hand.")
_ORDER = "Order {id}, to {unit} for {value_nm3_h:,.0f} Nm³/h, is "


@order_app.command("confirm")
def confirm_order(order: OrderId, url: Url = DEFAULT_URL, as_json: JsonOption = False) -> None:
    """Say that the ASU's operator has agreed to it."""
    _act(url, "POST", f"/orders/{order}/confirm", None, _ORDER + "confirmed.", as_json)


@order_app.command("decline")
def decline_order(
    order: OrderId, reason: Reason, url: Url = DEFAULT_URL, as_json: JsonOption = False
) -> None:
    """Decline it, or cancel it if it was confirmed."""
    _act(url, "POST", f"/orders/{order}/decline", {"reason": reason}, _ORDER + "{state}.", as_json)


COMMANDS = (
    status,
    approve,
    reject,
    propose,
    override,
    release,
    confirm,
    stop,
    resume,
    mode,
    acknowledge,
)
