"""The prices of power that the watched file has given."""

from collections.abc import Sequence

from oxyplan.messages import Phrase
from oxyplan.plant.power_prices import PowerTariff, PriceSpan
from oxyplan.ports import Clock
from oxyplan.records import Record
from oxyplan.safety.alarms import Code
from oxyplan.service.setup import PlantSetup
from oxyplan.service.state.alarm_board import AlarmBoard
from oxyplan.service.state.recorder import Recorder, StoredRecord

# Far enough back to cost the periods that close late.
_PAST_SECONDS = 3 * 86_400
# A year of hours. Only a longer list is cut by the clock.
_ALWAYS_KEPT_SPANS = 9_000

NO_ECONOMICS = Phrase("economics.absent", "this plant has no prices in its configuration")
_BROKEN = Phrase("alarm.prices_broken", "The price file cannot be used: {fault}")
_RUN_OUT = Phrase(
    "alarm.prices_run_out",
    "The price file has no price for now, so the configured prices by time of day are used.",
)


class _Listed(Record):
    spans: tuple[PriceSpan, ...] = ()


class PowerPrices:
    def __init__(
        self, setup: PlantSetup, clock: Clock, recorder: Recorder, alarms: AlarmBoard
    ) -> None:
        self._setup = setup
        self._clock = clock
        self._recorder = recorder
        self._alarms = alarms
        self._stored = StoredRecord(recorder, "power_prices", _Listed())
        self._tariff: PowerTariff | None = None

    @property
    def tariff(self) -> PowerTariff | None:
        """None for a plant with no economics."""
        if (economics := self._setup.site.economics) is None:
            return None
        if self._tariff is None or self._tariff.listed is not self._stored.value.spans:
            self._tariff = PowerTariff(economics, self._setup.calendar, self._stored.value.spans)
        return self._tariff

    def accept(self, spans: Sequence[PriceSpan], actor: str) -> None:
        """A list replaces all from its start on, so tomorrow's prices leave today's standing."""
        now, old = self._clock.now(), self._stored.value.spans
        earlier = [
            span.model_copy(update={"end": min(span.end, spans[0].start)})
            for span in old
            if span.start < spans[0].start
        ]
        # The file is not read again, so a clock that is ahead for a while must not cost its prices.
        since = min(now, spans[-_ALWAYS_KEPT_SPANS:][0].start) - _PAST_SECONDS
        kept = tuple(span for span in (*earlier, *spans) if span.end > since)
        if kept != old:
            until = self._setup.calendar.date_label(spans[-1].end)
            entry = self._recorder.entry("prices.received", until, actor=actor)
            self._stored.save(entry, spans=kept)

    def report_file(self, fault: str | None) -> None:
        tariff, message = self.tariff, None
        if fault:
            message = _BROKEN(fault=fault)
        elif tariff and tariff.listed_at(self._clock.now()) is None:
            message = _RUN_OUT()
        self._alarms.set(Code.PRICES_MISSING, message)

    def forget_file(self) -> None:
        if self._stored.value.spans:
            self._stored.save(spans=())
        self._alarms.set(Code.PRICES_MISSING, None)
