"""The control system in front of the simulated plant: its nodes, its delay and its watchdog.

Each loop can be worked through one node that tracks, or wired as a DCS usually is.
"""

import time
from collections import deque
from typing import NamedTuple

from oxyplan.errors import PlantError
from oxyplan.plant.signals import HEARTBEAT_KEY, LEVEL_KEY, SCHEDULE
from oxyplan_adapters.opcua.numbers import as_type
from oxyplan_adapters.simulator.description import (
    ATMOSPHERE_BAR,
    BAR_PER_NM3_PER_M3,
    NAMESPACE,
    PlantDescription,
)
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.plant import SimulatedPlant

_LOCAL, _REMOTE = 1, 3
_COUNTS = 27_648
# In a status word, beside bit 0 for running.
_OTHER_STATUS_BITS = 0b1010_0000
_TOTALISER_WRAP = 2**32
_LIFE_BIT = "Oxyplan.LifeBit"
_SCREEN = ("State", "WaitingPlan", "MinutesToLimit", "Alarms", "WorstAlarm", "Answer")


class _Wired(NamedTuple):
    name: str
    # Nm³/h or ratio for each unit of its nodes, and the range of its analogue output in those.
    worth: float
    span: float


class _Wiring:
    """The nodes that can be written, beside those that only show the plant."""

    def __init__(self, plant: PlantDescription) -> None:
        self.loops = {
            **{name: _Wired(name, 1, 100_000) for name in plant.steered_asus},
            **{name: _Wired(name, 0.01, 200) for name in plant.steered_furnaces},
            **({SCHEDULE: _Wired("Shop", 1, _COUNTS)} if plant.shop.takes_schedule else {}),
        }
        self.commands = {f"{loop.name}.SP_EXT": owner for owner, loop in self.loops.items()}
        self.plain = {tag.name: key for key, tag in plant.tags.items() if plant.takes_write(key)}
        # Nodes that hold what was last written to them, with their types.
        self.memory = {
            **dict.fromkeys(self.commands, "Float"),
            **{f"{loop.name}.Advice": "Float" for loop in self.loops.values()},
            **{f"Oxyplan.{name}": "Int32" for name in (*_SCREEN, "Approve", "Reject")},
            "Oxyplan.Stop": "Boolean",
            _LIFE_BIT: "Boolean",
        }
        self.writable = frozenset({*self.plain, *self.memory})


WRITABLE = _Wiring(PAPER).writable


class Node(NamedTuple):
    type_name: str
    value: float | list[float]
    time: float
    bad: bool = False

    @property
    def shown(self) -> float | list[float] | None:
        return None if self.bad else self.value


class ControlSystem:
    """`feedback_seconds` are real seconds. The watchdog arms itself on the first heartbeat."""

    namespace: str | int = NAMESPACE

    def __init__(
        self,
        plant: SimulatedPlant,
        feedback_seconds: float = 0.0,
        watchdog_seconds: float | None = None,
    ) -> None:
        self.plant = plant
        self._tags, self._wiring = plant.description.tags, _Wiring(plant.description)
        self.writable = self._wiring.writable
        self.feedback_seconds = feedback_seconds
        # Like a controller in STOP, whose server goes on giving the last values as good.
        self.stopped = False
        self.level_reads_zero = False
        self._watchdog_seconds = watchdog_seconds
        self._last_beat: float | None = None
        self._memory: dict[str, float] = dict.fromkeys(self._wiring.memory, 0.0)
        self._under_way: deque[tuple[float, str, float]] = deque()
        # It soon rolls over.
        self._total_nm3, self._totalled_at = _TOTALISER_WRAP - 5_000.0, plant.now
        self._nodes: dict[str, Node] = {}
        self._track(plant.tags(), always=True)

    @property
    def now(self) -> float:
        return self.plant.now

    def write(self, name: str, raw: float) -> None:
        if name not in self.writable:
            raise PlantError(f"the simulated plant does not take a write to {name}")
        key = self._wiring.plain.get(name)
        if name == _LIFE_BIT or key == HEARTBEAT_KEY:
            before = self._memory[name] if name == _LIFE_BIT else self.plant.tags()[HEARTBEAT_KEY]
            self._last_beat = self.plant.now if raw != before else self._last_beat
        if name in self._memory:
            self._memory[name] = raw
        if owner := self._wiring.commands.get(name):
            loop, key = self._wiring.loops[owner], f"{owner}.setpoint"
            raw = _in_counts(raw, loop) * loop.worth / self._tags[key].worth
        if key == HEARTBEAT_KEY:
            self.plant.write(key, raw)
        elif key and not self.stopped:
            self._under_way.append((time.monotonic() + self.feedback_seconds, key, raw))

    def scan(self) -> dict[str, Node]:
        """Act on what is due, and give every node as it now stands."""
        plant = self.plant
        while self._under_way and self._under_way[0][0] <= time.monotonic():
            plant.write(*self._under_way.popleft()[1:])
        silent = 0.0 if self._last_beat is None else plant.now - self._last_beat
        if self._watchdog_seconds and silent > self._watchdog_seconds:
            self._last_beat = None
            for owner in plant.loop_owners:
                plant.set_remote(owner, False)
        tags = plant.tags()
        if not (self.stopped and self._nodes):
            self._track(tags)
            self._nodes = self._plain_nodes(tags) | self._wired_nodes(tags)
        memory = {
            n: Node(t, as_type(self._memory[n], t), plant.now)
            for n, t in self._wiring.memory.items()
        }
        return self._nodes | memory

    def _track(self, tags: dict[str, float], always: bool = False) -> None:
        """In local a command follows the value in use, so that remote begins with no bump."""
        for name, owner in self._wiring.commands.items():
            if always or not tags[f"{owner}.remote"]:
                self._memory[name] = self._in_use(owner, tags)

    def _in_use(self, owner: str, tags: dict[str, float]) -> float:
        key, loop = f"{owner}.setpoint", self._wiring.loops[owner]
        return _in_counts(tags[key] * self._tags[key].worth / loop.worth, loop)

    def _node(self, key: str, type_name: str, value: float | list[float]) -> Node:
        """A node that shows the plant's tag `key` in some form."""
        if key == LEVEL_KEY and self.level_reads_zero:
            value = 0.0
        held: float | list[float] = (
            [as_type(each, type_name) for each in value]
            if isinstance(value, list)
            else as_type(value, type_name)
        )
        return Node(type_name, held, self.plant.source_time(key), key in self.plant.spoiled)

    def _plain_nodes(self, tags: dict[str, float]) -> dict[str, Node]:
        present = {key: self._tags[key] for key in tags}
        nodes = {t.name: self._node(key, t.type_name, tags[key]) for key, t in present.items()}
        for owner, loop in self._wiring.loops.items():
            nodes[f"{loop.name}.InUse"] = nodes[self._tags[f"{owner}.setpoint"].name]
        if self.plant.liquid:
            nodes["Liquefier.InUse"] = nodes["Liquefier.Setpoint"]
        return nodes

    def _wired_nodes(self, tags: dict[str, float]) -> dict[str, Node]:
        description, nodes = self.plant.description, {}
        for owner, loop in self._wiring.loops.items():
            in_use, remote = self._in_use(owner, tags), f"{owner}.remote"
            nodes[f"{loop.name}.SP_ACT"] = self._node(f"{owner}.setpoint", "Float", in_use)
            mode = _REMOTE if tags[remote] else _LOCAL
            nodes[f"{loop.name}.MODE"] = self._node(remote, "Int16", mode)
        for asu in description.asus:
            word = _OTHER_STATUS_BITS | int(tags[f"{asu}.running"])
            nodes[f"{asu}.STATUS"] = self._node(f"{asu}.running", "UInt16", word)
        flows = [f"{name}.flow" for name in description.shop.converters]
        nodes["Shop.Lances"] = self._node(flows[0], "Float", [tags[key] for key in flows])
        tanks_m3 = description.holder.tanks_m3
        bar = self.plant.level_nm3 / sum(tanks_m3) * BAR_PER_NM3_PER_M3 - ATMOSPHERE_BAR
        for number in range(1, len(tanks_m3) + 1):
            nodes[f"Holder.PT{number}"] = self._node(LEVEL_KEY, "Float", bar)
        self._total_nm3 += tags["other.flow"] * (self.plant.now - self._totalled_at) / 3600
        self._totalled_at = self.plant.now
        total = self._node("other.flow", "UInt32", int(self._total_nm3) % _TOTALISER_WRAP)
        nodes["Other.FQ"] = total._replace(time=self.plant.now)
        return nodes


def _in_counts(value: float, loop: _Wired) -> float:
    return round(value / loop.span * _COUNTS) * loop.span / _COUNTS
