"""What can be imported, and which column holds each."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from oxyplan.errors import InputError
from oxyplan.plant.equipment import ConverterSettings, UserSettings
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan_adapters.files.parsing.series_names import Label, named
from oxyplan_adapters.files.parsing.text import fold, listed, quoted, words

# Beside a user's name, these words still mean its oxygen flow. `BF1 pressure` does not.
_FLOW_WORDS = {"o2", "oxygen", "gox", "flow", "pv", "value", "氧气", "流量", "氧气流量"}


class Target(NamedTuple):
    """A user's flow under its name, or a furnace's rate under NAME.setpoint."""

    name: str
    # Names that a column may have, the surest first.
    spellings: tuple[str, ...]
    is_flow: bool

    def is_described_by(self, label: Label) -> bool:
        own = words(self.name)
        return self.is_flow and any(
            "".join(word for word in words(name) if word not in _FLOW_WORDS or word in own)
            == "".join(own)
            for name in (label.name, *label.aliases)
        )

    def may_be(self, label: Label) -> bool:
        return label.answers_to(set(map(fold, self.spellings))) or self.is_described_by(label)


def metered(site: Site) -> list[UserSettings | ConverterSettings]:
    return [*site.furnaces, *site.users, *site.converters]


def targets_of(site: Site) -> list[Target]:
    flows = [
        Target(unit.name, (*node_names(unit.flow.node), unit.name), is_flow=True)
        for unit in metered(site)
    ]
    rates = []
    for furnace in site.furnaces:
        name = key_of(furnace.name, "setpoint")
        tag = furnace.setpoint
        # What is read back is what the furnace really ran at.
        tags = [each for each in (tag and tag.readback, tag) if each]
        nodes = [spelling for each in tags for spelling in node_names(each.node)]
        rates.append(Target(name, (*nodes, name), is_flow=False))
    return flows + rates


def node_names(node: str) -> tuple[str, ...]:
    identifier = re.search(r"(?:^|;)s=(.+)", node)
    return (node, identifier[1]) if identifier else (node,)


def parse_assignments(option: str, entries: Sequence[str], names: Iterable[str]) -> dict[str, str]:
    """Each USER=TEXT of an option, under the configuration's spelling of USER."""
    labels = [Label(name) for name in names]
    assigned: dict[str, str] = {}
    for entry in entries:
        user, _, text = entry.partition("=")
        if not text.strip():
            raise InputError(f"{option} {quoted(entry)}: write the user, then =, then its value")
        found = named(labels, user)
        if len(found) != 1:
            known = listed(label.name for label in labels)
            raise InputError(f"{option}: {quoted(user)} is not one of {known}")
        if found[0] in assigned:
            raise InputError(f"{option}: {quoted(found[0])} is given twice")
        assigned[found[0]] = text.strip()
    return assigned


def match_columns(
    targets: Sequence[Target], labels: Sequence[Label], mapped: Mapping[str, str]
) -> dict[str, str]:
    """The column of each target that has one. `mapped` is settled, and its columns are taken."""
    free = [label for label in labels if label.name not in mapped.values()]
    columns = dict(mapped)
    for target in targets:
        if target.name in mapped:
            continue
        found = next(filter(None, (named(free, name) for name in target.spellings)), None)
        found = found or [label.name for label in free if target.is_described_by(label)]
        if len(found) > 1:
            found = [name for name in found if target.is_described_by(Label(name))] or found
        if len(found) > 1:
            raise InputError(
                f"{listed(found)} all fit {target.name}; choose with --map {target.name}=COLUMN"
            )
        if found:
            columns[target.name] = found[0]
    owners: dict[str, str] = {}
    for name, column in columns.items():
        if owners.setdefault(column, name) != name:
            raise InputError(
                f"the column {quoted(column)} would serve both {owners[column]} and {name}; "
                "give each its own with --map"
            )
    return columns
