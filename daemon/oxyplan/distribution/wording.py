"""Volumes, flows and times as a dispatcher reads them."""

import math

import numpy as np
from numpy.typing import NDArray

from oxyplan.plant.case import Case
from oxyplan.plant.units import per_hour

_MOST_SPANS = 3


def volume(nm3: float) -> str:
    return "less than 1 Nm³" if 0 < nm3 < 1 else f"{nm3:,.0f} Nm³"


def flow_nm3_h(case: Case, nm3_per_period: float) -> float:
    return per_hour(nm3_per_period, 60 * case.period_minutes)


def flow(case: Case, nm3_per_period: float) -> str:
    return f"{flow_nm3_h(case, nm3_per_period):,.0f} Nm³/h"


def flow_at_least(case: Case, nm3_per_period: float) -> str:
    """Rounded up, for a cure that must be enough."""
    return f"{math.ceil(flow_nm3_h(case, nm3_per_period)):,} Nm³/h"


def period_name(case: Case, period: int) -> str:
    return case.period_labels[period] if case.period_labels else str(period + 1)


def during(case: Case, period: int) -> str:
    name = period_name(case, period)
    return f"in the {name} period" if case.period_labels else f"in period {name}"


def when(case: Case, applies: NDArray[np.bool_]) -> str:
    """The periods in which something applies. There must be at least one."""
    if applies.sum() == 1:
        return during(case, int(applies.argmax()))
    if applies.all():
        return "throughout"
    edges = np.flatnonzero(np.diff(applies, prepend=False, append=False)).reshape(-1, 2)
    spans = [
        "–".join(period_name(case, period) for period in sorted({first, after - 1}))
        for first, after in edges[:_MOST_SPANS].tolist()
    ]
    if len(edges) > _MOST_SPANS:
        spans.append(f"{applies[edges[_MOST_SPANS, 0] :].sum()} more")
    return (
        f"in the periods {listed(spans)}" if case.period_labels else f"in periods {listed(spans)}"
    )


def listed(items: list[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]
