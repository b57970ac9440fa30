"""What a dispatcher is told of the rules that a schedule cannot keep."""

from collections import defaultdict
from collections.abc import Sequence

from oxyplan.messages import Phrase
from oxyplan.shop.checker import Breach, Rule
from oxyplan.shop.heats import name_heats

_MOST_NOTES = 6

_CASTER_WAITS = Phrase(
    "schedule.caster_waits",
    "The caster must wait {minutes} min for heat {heat}: slow or break the cast.",
)
_HEAT_WAITS = Phrase(
    "schedule.heat_waits",
    "Heat {heat} must wait {minutes} min for {stage}, which is over the longest wait.",
)
_FURTHER_WAITS = Phrase("schedule.further_waits", "There are further such waits for {heats}.")
_TOO_LATE = Phrase("schedule.too_late", "Too late to change: {rule} ({heats}).")
_RULES = {rule: Phrase(f"schedule.rule.{rule.name.lower()}", rule.value) for rule in Rule}


def notes_on(found: Sequence[Breach]) -> tuple[str, ...]:
    ahead = sorted((b for b in found if not b.settled), key=lambda b: (b.rule, -b.minutes))
    notes = [
        _CASTER_WAITS(minutes=breach.minutes, heat=breach.heat)
        if breach.rule == Rule.CAST
        else _HEAT_WAITS(heat=breach.heat, minutes=breach.minutes, stage=breach.stage)
        for breach in ahead[:_MOST_NOTES]
    ]
    if rest := ahead[_MOST_NOTES:]:
        notes.append(_FURTHER_WAITS(heats=_named(rest)))
    settled = defaultdict(list)
    for breach in found:
        if breach.settled:
            settled[breach.rule].append(breach)
    notes += (_TOO_LATE(rule=_RULES[rule](), heats=_named(each)) for rule, each in settled.items())
    return tuple(notes)


def _named(found: Sequence[Breach]) -> str:
    return name_heats(breach.heat for breach in found)
