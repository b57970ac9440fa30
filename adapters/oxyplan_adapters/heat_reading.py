"""A heat plan as the running service takes it in. A parsing process loads no more than this."""

from collections import Counter
from datetime import tzinfo

from oxyplan.limits import MAX_NAME_LENGTH
from oxyplan_adapters.files.heats import HeatFormat, HeatReading, parse_heats
from oxyplan_adapters.files.parsing.text import listed

# Twice what a forecast uses. The cycle waits while each is stored with each task.
_MOST_FEATURES = 24


def read_for_service(data: bytes, *, name: str, zone: tzinfo, form: HeatFormat) -> HeatReading:
    """Of a great many further numeric columns, it keeps those that most tasks have filled."""
    reading = parse_heats(data, name, zone=zone, form=form)
    counts = Counter(title for task in reading.plan.tasks for title in task.features)
    usable = [title for title, _ in counts.most_common() if len(title) <= MAX_NAME_LENGTH]
    kept = set(usable[:_MOST_FEATURES])
    if not (unused := [title for title in counts if title not in kept]):
        return reading
    tasks = tuple(
        task.model_copy(update={"features": {t: v for t, v in task.features.items() if t in kept}})
        for task in reading.plan.tasks
    )
    note = (
        f"At most {_MOST_FEATURES} further numeric columns are used, with titles of up to "
        f"{MAX_NAME_LENGTH} characters. Left out: {listed(unused, 8)}."
    )
    return HeatReading(
        reading.plan.model_copy(update={"tasks": tasks}),
        reading.columns | dict.fromkeys(unused),
        [*reading.notes, note],
    )
