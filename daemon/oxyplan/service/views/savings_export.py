"""Sends each finished shift's, day's and month's costs to InfluxDB, which knows no plant time."""

from oxyplan.plant.accounts import compared
from oxyplan.plant.periods import PeriodRecord
from oxyplan.ports import Point
from oxyplan.service.state.state import Part, State
from oxyplan.service.views.savings import SavingsView
from oxyplan.service.views.spans import Span

_SPANS: tuple[Span, ...] = ("shift", "day", "month")
# A restart looks this far back. To send a total twice does no harm.
_LOOK_BACK_SECONDS = 86_400


class SavingsExport(Part):
    def __init__(self, state: State, savings: SavingsView) -> None:
        super().__init__(state)
        self._economics = state.setup.site.economics
        self._savings = savings
        self._sent_until: float | None = None

    def advance(self, latest: PeriodRecord | None) -> None:
        if self._economics is None or latest is None or latest.end == self._sent_until:
            return
        after = self._sent_until or latest.start - _LOOK_BACK_SECONDS
        for span in _SPANS:
            for row in self._savings.ended(span, after, latest.end):
                fields = compared(row.actual, row.level_controller)
                fields |= {"coverage": row.coverage, "in_control": row.in_control}
                tags = {"span": span, "currency": self._economics.currency}
                self._state.journal.record([Point("savings_total", row.start, tags, fields)])
        self._sent_until = latest.end
