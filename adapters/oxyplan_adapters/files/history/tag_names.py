"""The table that names a log's numbered tags, as FactoryTalk View and Ignition keep one."""

import re
from collections import deque
from collections.abc import Iterator

from oxyplan_adapters.files.parsing.limits import MAX_SERIES
from oxyplan_adapters.files.parsing.tables import Row
from oxyplan_adapters.files.parsing.text import clean, fold
from oxyplan_adapters.files.parsing.time_columns import is_time_title

_NAME = re.compile("tagname|tagpath|valuename")
_NUMBER = re.compile("t?tagindex|(tag|value)?id")


def take_tag_names(waiting: deque[Row], rest: Iterator[Row]) -> dict[str, str]:
    """Each number's name, if the rows begin with such a table, which is then taken from them."""
    titles = [fold(cell) for cell in waiting[0][1]] if waiting else []
    name, number = (
        next((at for at, title in enumerate(titles) if pattern.fullmatch(title)), None)
        for pattern in (_NAME, _NUMBER)
    )
    if name is None or number is None or any(is_time_title(t) or t == "value" for t in titles):
        return {}
    waiting.popleft()
    names: dict[str, str] = {}
    while len(names) < MAX_SERIES and (row := waiting.popleft() if waiting else next(rest, None)):
        cells = [clean(cell) for cell in row[1]]
        if len(cells) <= max(name, number) or not cells[number].isdigit():
            waiting.appendleft(row)
            break
        names[cells[number]] = cells[name]
    return names
