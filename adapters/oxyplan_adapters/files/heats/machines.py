"""The machines and casts that a file leaves open, or names in its own way."""

import math
import re
from collections import defaultdict
from itertools import pairwise

from oxyplan.shop.heats import CASTING
from oxyplan_adapters.files.heats.draft import TaskDraft, by_heat
from oxyplan_adapters.files.heats.format import HeatFormat
from oxyplan_adapters.files.parsing.text import counted, fold

# A caster that pauses for longer has ended its cast.
_LONGEST_PAUSE_SECONDS = 30 * 60
_BARE_NAME = re.compile(r"\d+号?|[a-z]")


def name_converters(drafts: list[TaskDraft], standing: list[TaskDraft], form: HeatFormat) -> None:
    configured = {fold(name): own for name, own in form.converters.items()}
    twins = _twin_converters(standing)
    names = {
        (stage, machine): configured.get(fold(stage + machine))
        or (f"DP {machine}" if stage == "DP" and machine in twins else None)
        or configured.get(fold(machine), machine)
        for stage, machine in {(d.stage, d.machine) for d in drafts if d.at_converter and d.machine}
    }
    for draft in drafts:
        draft.machine = names.get((draft.stage, draft.machine), draft.machine)


def _twin_converters(drafts: list[TaskDraft]) -> set[str]:
    """Where DP 1 and DC 1 are at work at the same time, they are two converters."""
    blows = sorted((d for d in drafts if d.at_converter), key=lambda d: (d.machine, d.start))
    return {
        first.machine
        for first, second in pairwise(blows)
        if first.machine == second.machine
        and first.stage != second.stage
        and second.start < (first.start + first.end) / 2
        and _BARE_NAME.fullmatch(fold(first.machine))
    }


def assign_machines(drafts: list[TaskDraft], notes: list[str]) -> None:
    """A task with no machine takes one that is free, so that it holds no other task up."""
    free_from: dict[str, dict[str, float]] = defaultdict(dict)
    for draft in drafts:
        if draft.machine:
            free_from[draft.stage][draft.machine] = -math.inf
    casters = {d.cast: d.machine for d in drafts if d.stage == CASTING and d.cast and d.machine}
    unnamed = [draft for draft in drafts if not draft.machine]
    for draft in sorted(drafts, key=lambda draft: (draft.start, not draft.machine)):
        machines, in_cast = free_from[draft.stage], draft.stage == CASTING and draft.cast
        if not draft.machine:
            pause = 2 * _LONGEST_PAUSE_SECONDS if in_cast else -60
            free = [name for name, time in machines.items() if time + pause <= draft.start]
            draft.machine = (in_cast and casters.get(draft.cast)) or max(
                free, key=machines.__getitem__, default=f"{draft.stage} ({len(machines) + 1})"
            )
        if in_cast:
            casters.setdefault(draft.cast, draft.machine)
        machines[draft.machine] = draft.end
    if unnamed:
        stages = ", ".join(sorted({draft.stage for draft in unnamed}))
        notes.append(
            f"{counted(len(unnamed), 'task')} at {stages} had no machine, and took a free one."
        )


def assign_casts(drafts: list[TaskDraft], notes: list[str]) -> None:
    """Heats that follow each other on a caster are one cast, named after its first heat."""
    casts = {
        heat: next((draft.cast for draft in own if draft.cast), "")
        for heat, own in by_heat(drafts).items()
    }
    castings = sorted((d for d in drafts if d.stage == CASTING), key=lambda d: (d.machine, d.start))
    if unnamed := sum(not casts[draft.heat] for draft in castings):
        notes.append(f"{counted(unnamed, 'heat')} had no cast; the caster's pauses divide them.")
    for before, after in pairwise(castings):
        joined = before.machine == after.machine
        if joined and after.start - before.end <= _LONGEST_PAUSE_SECONDS:
            casts[after.heat] = casts[after.heat] or casts[before.heat] or before.heat
    for draft in drafts:
        draft.cast = draft.cast or casts[draft.heat] or draft.heat
