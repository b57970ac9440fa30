"""A recording played as a live plant, at the nodes that its own configuration names."""

import re
from collections.abc import Mapping
from pathlib import Path

from oxyplan.errors import InputError
from oxyplan.plant.conversion import per_period
from oxyplan.plant.signals import Signal
from oxyplan.plant.site import Site
from oxyplan.shop.heat_log import LogReplay
from oxyplan.shop.heats import Key
from oxyplan_adapters.backtest.reading import FileOptions, read_recording
from oxyplan_adapters.backtest.recorded import recorded_conditions, span_of
from oxyplan_adapters.backtest.recorded_plant import RecordedPlant
from oxyplan_adapters.backtest.recording import MINUTE, Recording
from oxyplan_adapters.backtest.writing import FLOWS_FILE, HEATS_FILE, heats_csv
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.opcua.numbers import as_type
from oxyplan_adapters.simulator.control_system import Node

_NAMED_NODE = re.compile(r"(?:ns=([1-9][0-9]?)|nsu=([^;]+));s=(.+)", re.DOTALL)


class ServedRecording:
    """The plant, its control system and its MES. `start` is the time at which it begins."""

    feedback_seconds = 0.0

    def __init__(self, site: Site, recording: Recording, start: float) -> None:
        begin = recording.start + MINUTE * recording.minute_of(start)
        self.plant = RecordedPlant(
            recorded_conditions(site, recording, begin, recording.end), recording
        )
        self.plant.now, self.end = start, recording.end
        self.heat_plan_revision = 0
        self._site = site
        self._heats = LogReplay(recording.log or [])
        self._heats.advance(start)
        self._step_start = start - 1
        self._totals_nm3: dict[str, float] = {}
        self.namespace = _namespace_of(site)
        self._commands = {_name(s.written): s for s in site.signals.values() if s.writable}
        self.writable = frozenset(self._commands)
        self._last_written: dict[str, float] = {}

    @property
    def now(self) -> float:
        return self.plant.now

    def advance(self, seconds: float) -> None:
        before = self.now
        self.plant.advance(seconds)
        if self.now == before:
            return
        self._step_start = before
        self.heat_plan_revision += self._heats.advance(self.now)
        for key, flow in self.plant.readings().items():
            self._totals_nm3[key] = self._totals_nm3.get(key, 0) + per_period(
                flow, self.now - before
            )

    def heat_plan_csv(self) -> str:
        rows = sorted(self._heats.standing(), key=lambda row: row.start)
        return heats_csv(rows, self._site.plant.zone, as_log=False)

    def follow(self, times: Mapping[Key, float]) -> None:
        self.plant.follow(times)

    def write(self, name: str, raw: float) -> None:
        signal = self._commands[name]
        if signal.role == "setpoint":
            self.plant.set_loop(signal.owner, signal.written.from_tag(raw))
        self._last_written[name] = raw

    def scan(self) -> dict[str, Node]:
        """A tag that the recording knows nothing of shows 0, or what was last written to it."""
        readings, nodes = self.plant.readings(), dict[str, Node]()
        for signal in self._site.signals.values():
            value = readings.get(signal.key, 0.0)
            for source in signal.sources:
                share = value / len(signal.sources)
                self._show(
                    nodes,
                    source,
                    self._totals_nm3.get(signal.key, 0) if source.role == "total" else share,
                )
            if signal.command:
                self._show(nodes, signal.command, value)
        for name, raw in self._last_written.items():
            nodes[name] = nodes[name]._replace(value=raw)
        return nodes

    def _show(self, nodes: dict[str, Node], signal: Signal, value: float) -> None:
        """Several signals may share a node, as the bits of a word or the elements of an array."""
        name, time = _name(signal), self._step_start if signal.role == "flow" else self.now
        held = nodes[name].value if name in nodes else 0
        if signal.bit is not None:
            type_name, raw = "Int64", float(int(value) << signal.bit)
        elif signal.equals:
            type_name, raw = "Int64", signal.equals[0] if value else max(signal.equals) + 1
        elif signal.role in ("remote", "running"):
            type_name, raw = "Boolean", signal.to_tag(value)
        else:
            type_name, raw = "Int32" if signal.role == "counter" else "Double", signal.to_tag(value)
        shown: float | list[float] = as_type(raw, type_name)
        if signal.index is not None:
            elements = held if isinstance(held, list) else []
            elements += [as_type(0, type_name)] * (signal.index + 1 - len(elements))
            elements[signal.index], shown = as_type(raw, type_name), elements
        elif signal.bit is not None and not isinstance(held, list):
            shown = int(held) | int(raw)
        nodes[name] = Node(type_name, shown, time)


def played_from(config: Config, folder: Path, start: float | None, now: float) -> ServedRecording:
    """The recording in a folder, moved in time so that `start` is the present minute."""
    heats = folder / HEATS_FILE if (folder / HEATS_FILE).exists() else None
    recording = read_recording(config, folder / FLOWS_FILE, heats, FileOptions()).recording
    start, _ = span_of(config, recording, start, None)
    return ServedRecording(config, recording.moved(now - now % MINUTE - start), now)


def _name(signal: Signal) -> str:
    return signal.node.partition(";s=")[2]


def _namespace_of(site: Site) -> str | int:
    namespaces: set[str | int] = set()
    for signal in site.signals.values():
        for each in (*signal.sources, *([signal.command] if signal.command else [])):
            if not (found := _NAMED_NODE.fullmatch(each.node)):
                raise InputError(
                    f"{signal.key} is at {each.node}, but a recording can be served only at nodes "
                    "with a name, such as ns=2;s=ASU1.Flow"
                )
            namespaces.add(found[2] or int(found[1]))
    if len(namespaces) > 1:
        raise InputError("a recording can be served only at nodes that are all in one namespace")
    return namespaces.pop()
