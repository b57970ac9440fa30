"""The service's status, for a terminal."""

from collections.abc import Callable
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from oxyplan.plant.loops import with_flow
from oxyplan.plant.pressure import PressureScale
from oxyplan.plant.signals import HOLDER
from oxyplan_adapters.cli.output import print_table, say

_FORMATS = {"asu": "{:,.0f} Nm³/h", "furnace": "{:.3f}", "schedule": "{:g}"}


def show_status(status: dict[str, Any], waiting: list[dict[str, Any]]) -> None:
    zone = ZoneInfo(status["time_zone"])

    def at(time: str) -> str:
        return datetime.fromisoformat(time).astimezone(zone).strftime("%H:%M")

    def span(plan: dict[str, Any]) -> str:
        return f"{at(plan['horizon']['start'])} to {at(plan['horizon']['end'])}"

    active = status["active_plan"]
    say(f"{status['plant']} at {at(status['now'])} ({zone}), in {status['mode']} mode")
    if status["stopped_by"]:
        say(f"ALL WRITING IS STOPPED, by {status['stopped_by']}.")
    if status["link_fault"]:
        say(f"NO LIVE DATA: {status['link_fault']}.")
    say(f"Holder: {_level(status['holder'])}")
    _show_network(status)
    supply, demand = (_shown(status[k], _FORMATS["asu"]) for k in ("supply_nm3_h", "demand_nm3_h"))
    say(f"Supply {supply}, demand {demand}")
    _show_liquid_and_price(status)
    say(f"In force: plan {active['id']}, {span(active)}" if active else "In force: no plan")
    for plan in status["approved_plans"]:
        say(f"Approved: plan {plan['id']}, {span(plan)}")
    rows = []
    for loop in status["loops"]:
        control, override = loop["controller"], loop["override"]
        if override:
            control += f" ({override['by']}, until {at(override['until'])})"
        wanted = override["value"] if override else loop["wanted"]
        values = _setpoint(loop, loop["setpoint"]["value"]), _setpoint(loop, wanted)
        rows.append(
            (loop["name"], control, *values, _shown(loop["flow_nm3_h"]["value"], _FORMATS["asu"]))
        )
    print_table(("Loop", "Control", "Setpoint", "Wanted", "Flow"), rows, text_columns=2)
    say(f"Setpoints take their next step at {at(status['next_period'])}.")
    for alarm in status["alarms"]:
        say(_alarm_line(alarm, at))
    _show_orders(status.get("orders", []), at)
    for entry, view in zip(status["waiting"], waiting, strict=True):
        plan = entry["plan"]
        say(f"\nPlan {plan['id']}, {span(plan)}, waits for a decision: {plan['cause']}.")
        for sentence in (*view["explanation"], *view["notes"]):
            say(f"  {sentence}")
        if entry["outdated"]:
            say(f"It is outdated: {entry['outdated']}.")
        else:
            say(
                f"Run `oxyplan approve {plan['id']}`, or `oxyplan reject {plan['id']} --reason ...`"
            )


def _setpoint(loop: dict[str, Any], value: float | None) -> str:
    shown = _shown(value, _FORMATS.get(loop["kind"], _FORMATS["asu"]))
    return shown if value is None else with_flow(shown, value, loop.get("base_nm3_h"))


def _level(store: dict[str, Any]) -> str:
    level, low, high = store["level_nm3"]["value"], store["min_nm3"], store["max_nm3"]
    if not store.get("pressure"):
        return f"{_shown(level, '{:,.0f} Nm³')}, limits {low:,.0f} and {high:,.0f}"
    scale = PressureScale.model_validate(store["pressure"])
    shown = "-" if level is None else scale.show(level)
    return f"{shown}, limits {scale.number(low)} and {scale.number(high)}"


def _show_network(status: dict[str, Any]) -> None:
    for header in (each for each in status.get("headers", []) if each["name"] != HOLDER):
        facts = [_level(header["storage"]) if header["storage"] else "stores nothing"]
        if vent := header["vent_nm3_h"]:
            facts.append(f"vent {_flow(vent)}")
        say(f"{header['name']}: {'; '.join(facts)}")
    out = {outage["name"] for outage in status.get("outages", [])}
    for link in status.get("links", []):
        flow = _flow(link["flow_nm3_h"]) + ("" if link["metered"] else " by the balance")
        state = ", OUT" if link["name"] in out else ", stopped" if link["running"] is False else ""
        say(f"{link['name']}, {link['source']} to {link['destination']}: {flow}{state}")
    for advice in (status["outlook"] or {}).get("compressor_advice", []):
        say(f"Advice: {advice['text']}")


def _flow(reading: dict[str, Any]) -> str:
    value = reading["value"]
    return _shown(value and max(0, value), _FORMATS["asu"])


def _show_liquid_and_price(status: dict[str, Any]) -> None:
    if liquid := status.get("liquid"):
        tank = _shown(liquid["level_nm3"], "{:,.0f} Nm³")
        say(f"Liquid: {tank}, reserve {liquid['reserve_nm3']:,.0f}")
    if (price := status.get("power_price")) is not None:
        say(f"Power: {price:g} {status['currency']} a kWh")


def _show_orders(orders: list[dict[str, Any]], at: Callable[[str], str]) -> None:
    for order in orders:
        n, state = order["id"], order["state"]
        if state == "waiting":
            say(f"\nOrder {n} waits, until {at(order['confirm_by'])}: {order['instruction']}")
            say(f"Run `oxyplan order confirm {n}`, or `oxyplan order decline {n} --reason ...`")
        else:
            terms = f"{order['value_nm3_h']:,.0f} Nm³/h from {at(order['start'])}"
            late = ", and it is NOT CARRIED OUT" if state == "overdue" else ""
            say(f"Order {n}: {order['confirmed_by']} has asked {order['unit']} for {terms}{late}.")


def _alarm_line(alarm: dict[str, Any], at: Callable[[str], str]) -> str:
    if alarm["caused_by"]:
        return f"  Because of alarm {alarm['caused_by']}: {alarm['message']}"
    state = "cleared" if alarm["cleared_at"] else alarm["severity"].upper()
    seen = "acknowledged" if alarm["acknowledged_by"] else "not acknowledged"
    if alarm["shelved_until"]:
        seen = f"shelved until {at(alarm['shelved_until'])}"
    return f"Alarm {alarm['id']} ({state}, {seen}): {alarm['message']} {alarm['action']}"


def _shown(value: float | None, form: str) -> str:
    return "-" if value is None else form.format(value)
