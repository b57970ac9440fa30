"""The checks behind `oxyplan check`."""

import asyncio
import os
import shutil
from collections.abc import Callable, Iterator

from oxyplan.errors import InputError, SolverError
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.plant.case import Asu, Case, Furnace, Gasholder, Scenario
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.loops import Loop, loops_of
from oxyplan.plant.power_prices import PowerTariff
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.heats import read_heats
from oxyplan_adapters.files.parsing.text import read_bytes
from oxyplan_adapters.files.prices import MAX_PRICE_BYTES
from oxyplan_adapters.findings import Finding
from oxyplan_adapters.influx.check import check_influx
from oxyplan_adapters.opcua.check import check_plant
from oxyplan_adapters.supply_checks import check_supply
from oxyplan_adapters.webhook import checked_address

_FAST_RATE_PER_MINUTE = 0.01


def check_installation(config: Config) -> list[Finding]:
    return [
        *_catching_input_error("OPC UA", lambda: _check_opcua(config)),
        *_catching_input_error("InfluxDB", lambda: _check_influx(config)),
        *_catching_input_error("webhook", lambda: _check_webhook(config)),
        *_check_network(config),
        *_check_loops(config),
        *_check_horizon_and_rate_steps(config),
        *check_supply(config),
        *_check_heat_plan(config),
        *check_price_file(config, WallClock().now()),
        _check_solver(config),
        _check_state_folder(config),
    ]


def _catching_input_error(subject: str, check: Callable[[], list[Finding]]) -> list[Finding]:
    """A missing secret or certificate fails one check, and the others still run."""
    try:
        return check()
    except InputError as error:
        return [Finding(subject, "failed", str(error), "Supply it, or correct the configuration.")]


def _check_opcua(config: Config) -> list[Finding]:
    return asyncio.run(check_plant(config.opcua, config.signals, WallClock(), config.control))


def _check_influx(config: Config) -> list[Finding]:
    if config.influx is None:
        return [Finding("InfluxDB", "ok", "none is configured, so SQLite alone serves", "")]
    return check_influx(config.influx)


def _check_webhook(config: Config) -> list[Finding]:
    if config.alarms.webhook is None:
        return []
    checked_address(config.alarms.webhook.reveal())
    return [Finding("webhook", "ok", "its address is well formed; nothing was sent", "")]


def _check_network(config: Config) -> Iterator[Finding]:
    """What the configuration says of each header and link, to be held against the drawings."""
    for name in config.header_names if config.headers or config.holder.pressure else ():
        detail = "it stores nothing"
        if store := config.holders.get(name):
            detail = f"it stores {store.range_nm3:,.0f} Nm³ between {store.show(store.min_nm3)} "
            detail += f"and {store.show(store.max_nm3)}"
        givers = [asu.name for asu in config.asus if asu.header == name]
        givers += [link.name for link in config.links if link.destination == name]
        users = (config.furnaces, config.converters, config.users)
        takers = [user.name for kind in users for user in kind if user.header == name]
        takers += [link.name for link in config.links if link.source == name]
        detail += f"; in: {', '.join(givers) or 'nothing'}; out: {', '.join(takers) or 'nothing'}"
        yield Finding(name, "ok", detail, "")
    for compressor in config.compressors:
        if compressor.running is None:
            detail = "it has no running flag, so plans count on it even when it has tripped"
            yield Finding(compressor.name, "warning", detail, "Give it a `running` tag.")


def _check_loops(config: Config) -> Iterator[Finding]:
    loops = loops_of(config).values()
    for loop in loops:
        if not loop.wired and loop.kind != "schedule":
            yield _without_setpoint(config, loop)
    if any(loop.wired for loop in loops) and config.control.heartbeat is None:
        detail = "without one, the control system cannot tell that oxyplan has stopped"
        detail += ", nor can a second oxyplan be noticed"
        yield Finding("heartbeat", "warning", detail, "Set control.heartbeat.")


def _without_setpoint(config: Config, loop: Loop) -> Finding:
    if terms := next((asu.by_hand for asu in config.asus if asu.name == loop.name), None):
        detail = (
            f"it is run by hand, by orders in steps of {terms.step_nm3_h:,.0f} Nm³/h, with "
            f"{terms.notice_minutes:g} min of notice and at least {terms.hold_minutes:g} min apart"
        )
        return Finding(loop.name, "ok", detail, "")
    if loop.low == loop.high:
        return Finding(loop.name, "ok", "it cannot be adjusted, and is planned around", "")
    remedy = "Give it `setpoint` and `remote` tags when it is to be written"
    remedy += {
        "asu": ", or `by_hand` if a person moves it.",
        "furnace": ", or min_rate = max_rate = 1 if it cannot be adjusted.",
    }.get(loop.kind, ".")
    detail = "it has no setpoint, so it is only advised"
    if loop.kind != "liquefier":
        detail = "it has no setpoint: it is advised in advisory mode, and otherwise left as it is"
    return Finding(loop.name, "warning", detail, remedy)


def _check_horizon_and_rate_steps(config: Config) -> Iterator[Finding]:
    horizon = Calendar(config.plant).horizon_at(WallClock().now())
    minutes = (horizon.end - horizon.start) / 60
    cross_minutes = max((a.max_nm3_h - a.min_nm3_h) / a.ramp_nm3_h_per_min for a in config.asus)
    if config.plant.horizon_periods and minutes < cross_minutes / 2:
        detail = f"a plan sees {minutes:g} min ahead, and an ASU needs "
        detail += f"{cross_minutes:,.0f} to cross its range"
        yield Finding("horizon", "warning", detail, "For a real plant, lengthen the horizon.")
    for furnace in config.furnaces:
        per_minute = furnace.rate_step * 60 / config.plant.period_seconds
        if per_minute > _FAST_RATE_PER_MINUTE:
            detail = f"its rate may move by {per_minute:g} a minute"
            yield Finding(
                furnace.name, "warning", detail, "Scale rate_step to the period's length."
            )


def _check_heat_plan(config: Config) -> Iterator[Finding]:
    source = config.heat_plan
    if source.file is None:
        return
    try:
        reading = read_heats(source.file, zone=config.plant.zone, form=source)
    except InputError as error:
        remedy = "Have the MES write the file there. Until then the shop's demand is forecast."
        yield Finding(
            "heat plan", "failed" if source.file.exists() else "warning", str(error), remedy
        )
        return
    heats = reading.plan
    yield Finding("heat plan", "ok", f"{len(heats.tasks)} tasks in {source.file}", "")
    yield from (Finding("heat plan", "ok", sentence, "") for sentence in reading.account())
    for broken in heats.set_aside:
        detail = f"heat {broken.heat} is set aside: {broken.cause}"
        yield Finding("heat plan", "warning", detail, "Ask the steel shop to mend it.")
    known = {converter.name for converter in config.converters}
    for machine in sorted({task.machine for task in heats.tasks if task.oxygen_nm3} - known):
        detail = f"{machine} draws oxygen in the heat plan, and its flow is not measured"
        remedy = "Add a [[converters]] table of that name, or map it in heat_plan.converters."
        yield Finding("heat plan", "warning", detail, remedy)


def check_price_file(config: Config, now: float) -> Iterator[Finding]:
    economics, calendar = config.economics, Calendar(config.plant)
    if economics is None or (path := economics.power_price_file) is None:
        return
    remedy = "Have today's prices written there. Until then economics.power_prices apply."
    try:
        spans, _ = economics.read_prices(
            read_bytes(path, MAX_PRICE_BYTES), str(path), calendar.zone
        )
    except InputError as error:
        yield Finding("price file", "failed" if path.exists() else "warning", str(error), remedy)
        return
    start, end = map(calendar.date_label, (spans[0].start, spans[-1].end))
    detail = f"{path} runs from {start} to {end}"
    price = PowerTariff(economics, calendar, tuple(spans)).listed_at(now)
    if price is None:
        yield Finding("price file", "warning", f"{detail}, and has no price for now", remedy)
    else:
        detail += f"; a kWh now costs {price:g} {economics.currency}"
        yield Finding("price file", "ok", detail, "")


def _check_solver(config: Config) -> Finding:
    """Solve a test case of the plant's own size, since a licence may limit the size."""
    periods = Calendar(config.plant).horizon_at(WallClock().now()).periods
    steady = (100.0,) * periods
    case = Case(
        asus=tuple(Asu(name=a.name, min=0, max=10_000, ramp=1000) for a in config.asus),
        gasholder=Gasholder(min=0, max=20_000, target=10_000, level=10_000),
        furnaces=tuple(
            Furnace(name=f.name, min_rate=0.8, max_rate=1.2, demand=steady) for f in config.furnaces
        ),
        other=steady,
        scenarios=(Scenario(name="test", demand=steady),),
    )
    solver = config.planning.solver
    try:
        make_plan(case, solver=solver, time_limit_s=config.planning.time_limit_seconds)
    except SolverError as error:
        remedy = 'Install and license Gurobi, or set planning.solver = "highs".'
        return Finding(
            "solver", "failed", str(error), remedy if solver == "gurobi" else "Reinstall oxyplan."
        )
    return Finding("solver", "ok", f"{solver} solved a test plan of {periods} periods", "")


def _check_state_folder(config: Config) -> Finding:
    folder = config.storage.directory
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))  # noqa: PTH110
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        remedy = "Run this as the service's user, or change storage.directory."
        return Finding("state folder", "failed", f"{existing} is no writable folder", remedy)
    free_megabytes = shutil.disk_usage(existing).free / 1e6
    detail = f"{folder} has {free_megabytes:,.0f} MB free"
    if free_megabytes < config.storage.journal_megabytes:
        remedy = "Free some space, or lower storage.journal_megabytes."
        return Finding("state folder", "warning", f"{detail}, less than the journal's cap", remedy)
    return Finding("state folder", "ok", detail, "")
