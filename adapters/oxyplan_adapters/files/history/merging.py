"""Whether readings under one name are one series. Two series must never be merged."""

import re
from collections import defaultdict
from itertools import combinations, pairwise

import numpy as np

from oxyplan_adapters.files.history.series import Floats, Part
from oxyplan_adapters.files.parsing.series_names import VALUE_TITLES, Label, without_unit
from oxyplan_adapters.files.parsing.text import fold, quoted
from oxyplan_adapters.files.parsing.timestamps import MONTHS
from oxyplan_adapters.files.parsing.units import conversion, gas_unit

_DATE_IN_NAME = re.compile(
    r"(?<!\d)(19|20)\d\d([-_. 年]?\d\d?){0,2}[月日]?(?!\d)|\d+月|\(\d+\)"
    rf"|(?<![^\W_])({'|'.join(MONTHS)}|(sheet|tabelle|part|page|week) ?\d+)(?![^\W_])",
    re.IGNORECASE,
)
_MOST_IN_CONFLICT = 0.2
# More passes through time than this are rows in no order.
_MOST_PASSES = 30


def subject_of(origin: str) -> str:
    """What the name of a file or sheet says that it holds: `BF1_2026-03` holds BF1."""
    return _DATE_IN_NAME.sub("", origin).strip(" _-.")


def with_file_names(label: Label, origin: str) -> Label:
    """Adds the aliases that tell it from a series of the same name in another file."""
    names = [f"{each}.{label.name}" for each in (origin, subject_of(origin))]
    if _is_unnamed(label):
        names += [origin, subject_of(origin)]
    return label._replace(aliases=(*label.aliases, *filter(None, names)))


def _is_unnamed(label: Label) -> bool:
    """Whether its title is only `Value`, or `Value (Nm3/h)`."""
    return fold(label.name).removesuffix(fold(label.unit or "")) in VALUE_TITLES


def into_series(parts: list[Part]) -> list[tuple[Label, list[Part]]]:
    """Joins the months of one tag. Tables with other values for the same times stay apart."""
    series = []
    _join_across_added_tags(parts)
    for name, same_named in _by_name(parts).items():
        subjects = _grouped(same_named, [subject_of(part.origin) for part in same_named])
        if (
            _is_unnamed(same_named[0].label)
            and len(subjects) > 1
            and not any(map(_conflict, subjects.values()))
        ):
            groups = {subject or name: own for subject, own in subjects.items()}
        elif not _conflict(same_named):
            groups = {name: same_named}
        elif not any(map(_conflict, subjects.values())):
            groups = {f"{subject}.{name}": own for subject, own in subjects.items()}
        else:
            groups = _grouped(same_named, [f"{part.origin}.{name}" for part in same_named])
        for own_name, own in groups.items():
            aliases = [name, *(each for p in own for each in (p.label.name, *p.label.aliases))]
            others = tuple(alias for alias in dict.fromkeys(aliases) if alias != own_name)
            series.append((Label(own_name, others), own))
    return series


def _join_across_added_tags(parts: list[Part]) -> None:
    """Readings from before a tag was added belong to the one series that goes on with it."""
    timed = [part for part in parts if part.label.tags and len(part.times)]
    most_tags = max((len(part.label.tags) for part in timed), default=0)
    for part in sorted(timed, key=lambda part: -len(part.label.tags)):
        if len(part.label.tags) == most_tags:
            continue
        later = [other for other in timed if part.label.tags < other.label.tags]
        is_one = len({other.label.name for other in later}) == 1
        if is_one and all(part.times.max() < other.times.min() for other in later):
            part.counts["reading", f"from {quoted(part.label.name)}, before its tag was set"] = len(
                part.times
            )
            aliases = (*later[0].label.aliases, part.label.name)
            part.label = later[0].label._replace(aliases=aliases, unit=part.label.unit)


def _by_name(parts: list[Part]) -> dict[str, list[Part]]:
    """Groups by name. `BF1` and `BF1 (Nm3/h)` are one name in two files, but not in one table."""
    names: dict[str, str] = {}
    for alike in _grouped(parts, [_bare_name(part.label) for part in parts]).values():
        apart = len({part.origin for part in alike}) == len(alike)
        names |= {part.label.name: (alike[0] if apart else part).label.name for part in alike}
    return _grouped(parts, [names[part.label.name] for part in parts])


def _bare_name(label: Label) -> str:
    unit = gas_unit(label.unit or "")
    is_flow = unit and not unit.is_volume
    return (is_flow and without_unit(label.name)) or label.name


def _grouped(parts: list[Part], names: list[str]) -> dict[str, list[Part]]:
    groups = defaultdict(list)
    for part, name in zip(parts, names, strict=True):
        groups[name].append(part)
    return groups


def _conflict(parts: list[Part]) -> bool:
    spans = [(part.times.min(), part.times.max(), part) for part in parts if len(part.times)]
    return any(
        _disagree(a.times, a.values * _gain(a, b), b.times, b.values)
        > _MOST_IN_CONFLICT * min(len(a.times), len(b.times))
        for (a_from, a_to, a), (b_from, b_to, b) in combinations(spans, 2)
        if a_from <= b_to and b_from <= a_to
    )


def _gain(part: Part, other: Part) -> float:
    return conversion(part.label.unit or "", other.label.unit or "") or 1.0


def repeats_its_times(part: Part) -> bool:
    """Whether it goes through the same time more than once, with other values."""
    steps = np.diff(part.times)
    turns = np.flatnonzero(steps * np.sign(np.sign(steps).sum()) < 0) + 1
    if not 0 < len(turns) < min(_MOST_PASSES, len(steps) / 4):
        return False
    passes = [(part.times[a:b], part.values[a:b]) for a, b in pairwise([0, *turns, None])]
    conflicts = sum(_disagree(*one, *other) for one, other in combinations(passes, 2))
    return conflicts > _MOST_IN_CONFLICT * len(part.times)


def _disagree(times: Floats, values: Floats, other_times: Floats, other_values: Floats) -> int:
    """Counts the readings that differ from the other series' value at their time."""
    order = np.argsort(other_times)
    other_times, other_values = other_times[order], other_values[order]
    steps = np.diff(other_times, append=other_times[-1])
    before = np.searchsorted(other_times, times, side="right") - 1
    # What fills a gap in the other does not contradict it.
    close = steps[before] <= 1.5 * np.median(steps)
    among = (before >= 0) & (times <= other_times[-1]) & (close | (times == other_times[before]))
    differ = np.abs(values - other_values[before]) > 1e-6 * np.abs(values)
    return int((among & differ).sum())
