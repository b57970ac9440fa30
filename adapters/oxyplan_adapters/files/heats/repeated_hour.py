"""Local times in the hour that autumn repeats, settled by each heat's other times."""

from itertools import pairwise, product

from oxyplan.messages import Phrase
from oxyplan_adapters.files.heats.draft import TaskDraft
from oxyplan_adapters.files.heats.task_cells import TaskCells
from oxyplan_adapters.files.parsing.text import quoted

# The second instant that a draft's time may mean; the draft holds the first.
SecondPassTimes = dict[tuple[TaskDraft, str], float]
# A time, and the minutes expected from there to the next.
_Link = tuple[TaskDraft, str, float]

# An overlap speaks against a reading more than a wait of the same length does.
_OVERLAP_WEIGHT = 4
_CLEAR_MARGIN_SECONDS = 20 * 60
# A start and an end at each stage. More is a plan with tasks given twice.
_MOST_OPEN_TIMES = 10
# Where the file gives only a task's end.
_USUAL_MINUTES = 30

_TWICE = Phrase(
    "heats.repeated_hour",
    "{cell} comes twice as the clocks go back, and the heat's other times do not show which is "
    "meant; add its UTC offset, as in 02:30+01:00",
)


def settle_repeated_hour(drafts: list[TaskDraft], later: SecondPassTimes, cells: TaskCells) -> None:
    """Take the reading under which each heat's tasks follow one another."""
    routes: dict[tuple[str | int, float | None], list[TaskDraft]] = {}
    for draft in sorted(drafts, key=lambda draft: draft.place_in_route):
        routes.setdefault((draft.heat or draft.row, draft.times.get("issued")), []).append(draft)
    for route in routes.values():
        for start, end in (("start", "end"), ("actual_start", "actual_end")):
            chain = [link for draft in route for link in _links(draft, start, end)]
            if not _settle(chain, later):
                draft, field = next(link[:2] for link in chain if link[:2] in later)
                draft.reject(
                    field,
                    _TWICE(cell=quoted(cells.texts(draft.titles[field])[draft.row])),
                )
    for (draft, field), second in later.items():
        # The later reading is the safe one, unless the plan itself starts before it.
        if field == "release" and second <= draft.start:
            draft.times[field] = second


def _links(draft: TaskDraft, start: str, end: str) -> list[_Link]:
    minutes, transfer = draft.minutes or _USUAL_MINUTES, draft.transfer_minutes or 0
    links = [(draft, start, minutes + transfer * (end not in draft.times)), (draft, end, transfer)]
    return [link for link in links if link[1] in draft.times]


def _settle(chain: list[_Link], later: SecondPassTimes) -> bool:
    options = [sorted({d.times[f], later.get((d, f), d.times[f])}) for d, f, _ in chain]
    still_open = sum(len(option) > 1 for option in options)
    if not still_open:
        return True

    def misfit(times: tuple[float, ...]) -> float:
        steps = zip(pairwise(times), chain, strict=False)
        waits = [after - before - 60 * link[2] for (before, after), link in steps]
        return sum(max(wait, -_OVERLAP_WEIGHT * wait) for wait in waits)

    if still_open > _MOST_OPEN_TIMES or any(a[0] > b[-1] for a, b in pairwise(options)):
        return False
    best, second, *_ = sorted(product(*options), key=misfit)
    for (draft, field, _minutes), time in zip(chain, best, strict=True):
        draft.times[field] = time
    return misfit(second) - misfit(best) >= _CLEAR_MARGIN_SECONDS
