"""Read what was really drawn in a shift: one row for each period, in Nm³."""

from collections import Counter
from pathlib import Path

from pydantic import ValidationError

from oxyplan.evaluate.replay import Actual
from oxyplan.limits import MAX_DOCUMENT_BYTES
from oxyplan.plant.case import Case
from oxyplan.records import describe
from oxyplan_adapters.files.parsing.columns import Columns, read_columns
from oxyplan_adapters.files.parsing.source import Source
from oxyplan_adapters.files.parsing.text import fold, listed, quoted, read_bytes


def read_actual(path: Path, case: Case) -> Actual:
    source = Source(str(path))
    furnaces = [furnace.name for furnace in case.furnaces]
    scenarios = [scenario.name for scenario in case.scenarios]
    headers = [header.name for header in case.headers if header.other]
    names = [*furnaces, "other", *headers, *scenarios]
    data, known = read_bytes(path, MAX_DOCUMENT_BYTES), set(map(fold, ["period", *names])) - {""}
    described = f"the columns {listed(['period', *names])}"
    columns = read_columns(data, source, lambda title: fold(title) in known, described)
    columns.refuse_too_wide()
    columns.require(names)
    uses = Counter(columns.find(name) for name in names)
    if shared := [name for name in names if uses[columns.find(name)] > 1]:
        raise source.error(f"the case has two things called {quoted(shared[0])}; rename one")
    if len(columns) != case.periods:
        raise source.error(f"has {len(columns)} periods, and the case has {case.periods}")
    numbers = columns.numbers([*names, "period"])
    order = _in_period_order(columns, numbers["period"])
    drawn = {name: _volumes(columns, name, numbers[name], order) for name in names}
    try:
        return Actual(
            furnaces={name: drawn[name] for name in furnaces},
            other=drawn["other"],
            scenarios={name: drawn[name] for name in scenarios},
            headers={name: drawn[name] for name in headers},
        )
    except ValidationError as error:
        raise source.error(describe(error)) from None


def _in_period_order(columns: Columns, periods: list[float | None]) -> list[int]:
    if columns.find("period") is None:
        return list(range(len(columns)))
    first = 0 if 0 in periods else 1
    expected = range(first, first + len(columns))
    rows: dict[float, int] = {}
    for row, period in enumerate(periods):
        if period is None or period in rows or period not in expected:
            cause = f"each period from {first} to {expected[-1]} must appear once"
            raise columns.error(row, "period", cause)
        rows[period] = row
    return [rows[period] for period in expected]


def _volumes(
    columns: Columns, name: str, values: list[float | None], order: list[int]
) -> tuple[float, ...]:
    volumes = []
    for row in order:
        value = values[row]
        if value is None or value < 0:
            raise columns.error(row, name, "needs a volume of 0 or more")
        volumes.append(value)
    return tuple(volumes)
