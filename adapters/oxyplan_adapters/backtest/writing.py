"""A recording as the files that a backtest reads."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from pathlib import Path

import numpy as np

from oxyplan.errors import InputError
from oxyplan.plant.liquid import TANK
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.shop.heat_log import Revision
from oxyplan_adapters.backtest.recording import MINUTE, Recording
from oxyplan_adapters.web.csv_text import csv_rows

FLOWS_FILE, HEATS_FILE, CONFIG_FILE = "flows.csv", "heats.csv", "oxyplan.toml"
STOPS_FILE, PRICES_FILE = "stops.csv", "prices.csv"


def write_recording(site: Site, recording: Recording, folder: Path) -> None:
    """Times carry their UTC offset and flows their unit, so nothing is left to guess."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / FLOWS_FILE).open("w", encoding="utf-8", newline="") as file:
            file.writelines(_flow_lines(site, recording))
        if recording.log:
            text = heats_csv(recording.log, site.plant.zone, as_log=True)
            (folder / HEATS_FILE).write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


def _flow_lines(site: Site, recording: Recording) -> Iterator[str]:
    """A furnace's flow is written as its meter showed it, beside the rate that was applied."""
    furnaces = {furnace.name for furnace in site.furnaces}
    rates = {name: values for name, values in recording.operated.items() if name in furnaces}
    flows = {name: values * rates.get(name, 1) for name, values in recording.flows.items()}
    flows |= {name: values for name, values in recording.operated.items() if name not in rates}
    flows = {name: values[: recording.minutes] for name, values in flows.items()}
    levels = {key_of(name, "level"): f"{name} [Nm3]" for name in (*site.holders, TANK)}
    titles = [levels.get(name, f"{name} [Nm3/h]") for name in flows]
    titles += [key_of(name, "setpoint") for name in rates]
    yield csv_rows([["time", *titles]]).rstrip() + "\n"
    digits = [0] * len(flows) + [4] * len(rates)
    for minute, row in enumerate(np.array([*flows.values(), *rates.values()]).T.tolist()):
        cells = ("" if math.isnan(v) else f"{v:.{d}f}" for v, d in zip(row, digits, strict=True))
        time = _stamp(recording.start + MINUTE * minute, site.plant.zone)
        yield f"{time},{','.join(cells)}\n"


def heats_csv(rows: Sequence[Revision], zone: tzinfo, *, as_log: bool) -> str:
    """A heat log, or without its two further columns a heat plan. Empty columns are left out."""
    columns: dict[str, Iterable[object]] = {}
    if as_log:
        columns["issued"] = (_stamp(row.issued, zone) for row in rows)
    for name in ("heat", "cast", "stage", "machine", "start", "minutes", "oxygen_nm3"):
        columns[name] = _column(rows, name, zone)
    for name in ("transfer_minutes", "release", "actual_start", "actual_end"):
        if any(getattr(row, name) for row in rows):
            columns[name] = _column(rows, name, zone)
    if any(row.visit > 1 for row in rows):
        columns["visit"] = _column(rows, "visit", zone)
    if as_log:
        columns["status"] = ("cancelled" if row.cancelled else "" for row in rows)
    for name in sorted({name for row in rows for name in row.features} - columns.keys()):
        columns[name] = [row.features.get(name, "") for row in rows]
    return csv_rows([list(columns), *zip(*columns.values(), strict=True)]).replace("\r\n", "\n")


def _column(rows: Sequence[Revision], name: str, zone: tzinfo) -> list[object]:
    values = [getattr(row, name) for row in rows]
    if name in ("start", "release", "actual_start", "actual_end"):
        return ["" if time is None else _stamp(time, zone) for time in values]
    return values


def _stamp(time: float, zone: tzinfo) -> str:
    """A part of a second counts as a whole one, so that nothing seems known before it was."""
    moment = datetime.fromtimestamp(math.ceil(time), zone)
    return moment.isoformat(" ", "seconds" if moment.second else "minutes").replace("+00:00", "Z")
