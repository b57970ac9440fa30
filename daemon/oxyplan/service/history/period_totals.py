"""Closes each period: totals from the journal, the oxygen balance, and the forecasts' history."""

from collections.abc import Iterable, Iterator

from oxyplan.evaluate.savings import MeasuredHeader, MeasuredPeriod
from oxyplan.plant.conversion import per_hour, per_period
from oxyplan.plant.liquid import TANK_LEVEL_KEY
from oxyplan.plant.loops import Loop
from oxyplan.plant.periods import HeaderPeriod, PeriodRecord
from oxyplan.plant.series import LEAST_COVERAGE
from oxyplan.plant.signals import HOLDER, STEEL_SHOP, key_of
from oxyplan.ports import HistoryRow, Point
from oxyplan.records import Instant, Record
from oxyplan.service.history.advice import AdviceLog
from oxyplan.service.history.period_balance import (
    HeaderBalance,
    Levels,
    PeriodBalance,
    covered_mean,
    levels_of,
)
from oxyplan.service.history.savings import Bookkeeper
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.state import Part, State

_LONGEST_CATCH_UP_SECONDS = 2 * 86_400
_PERIODS_PER_CYCLE = 8
# Of the ASUs' capacity. A smaller shortage cannot be told from the meters' error.
_METER_ERROR = 0.015


class _Progress(Record):
    until: Instant = 0


def total(values: Iterable[float | None]) -> float | None:
    """A sum with a part missing is unknown, not smaller."""
    parts = list(values)
    return None if None in parts else sum(part or 0.0 for part in parts)


def _measured(balance: HeaderBalance, levels: Levels | None) -> MeasuredHeader:
    ends = (levels.first or 0.0, levels.last or 0.0) if levels else (0.0, 0.0)
    return MeasuredHeader(balance.vented_nm3, balance.made_up_nm3, *ends)


class PeriodTotals(Part):
    def __init__(self, state: State, bookkeeper: Bookkeeper, advice: AdviceLog) -> None:
        super().__init__(state)
        self._bookkeeper = bookkeeper
        self._advice = advice
        self._progress = StoredRecord(state.recorder, "meter", _Progress())
        self._last_tally: tuple[float, float, float] | None = None
        self._shares: dict[float, list[float]] = {}
        self.latest: PeriodRecord | None = None

    def tally(self, now: float, in_control: float, at_limit: float) -> None:
        """Credit the time since the last cycle with the shares of loops that held then."""
        if self._last_tally and 0 < now - self._last_tally[0] <= self._setup.period_seconds:
            since, *held = self._last_tally
            shares = self._shares.setdefault(self._setup.calendar.period_start(since), [0.0, 0.0])
            for index, share in enumerate(held):
                shares[index] += share * (now - since) / self._setup.period_seconds
        self._last_tally = now, in_control, at_limit

    def close_periods(self, now: float) -> None:
        calendar = self._setup.calendar
        running = calendar.period_start(now)
        if not running - _LONGEST_CATCH_UP_SECONDS <= self._progress.value.until <= running:
            self._progress.save(until=running)
            self._shares.clear()
        for _ in range(_PERIODS_PER_CYCLE):
            start = calendar.period_start(self._progress.value.until)
            if start >= running:
                return
            end = min(start + self._setup.period_seconds, calendar.horizon_at(start).end)
            self._close(start, end)
            self._progress.save(until=end)

    def _close(self, start: float, end: float) -> None:
        site, journal = self._setup.site, self._state.journal
        flows = self._flows(start, end)
        base = {user.name: flows[user.name] for user in site.users}
        for furnace in site.furnaces:
            base[furnace.name] = self._base_flow(furnace.name, flows[furnace.name], start, end)
        if site.converters:
            base[STEEL_SHOP] = total(flows[converter.name] for converter in site.converters)
        levels = {name: levels_of(journal, name, start, end) for name in site.holders}
        running = {
            c.name: self._mean(key_of(c.name, "running"), start, end) for c in site.compressors
        }
        stopped = [name for name, share in running.items() if share is not None and share < 0.5]
        error = _METER_ERROR * sum(asu.max_nm3_h for asu in site.asus)
        balance = PeriodBalance(
            self._setup.meters, journal, (start, end), flows, levels, stopped, error
        )
        lost = unexplained = accounts = None
        if headers := balance.headers:
            lost = sum(each.vented_nm3 + each.made_up_nm3 for each in headers.values())
            if (left := total(each.unexplained_nm3 for each in headers.values())) is not None:
                loops = (self._setup.loops[asu.name] for asu in site.asus)
                shortfall = sum(self._shortfall(loop, flows, start, end) for loop in loops)
                unexplained = per_hour(left, end - start) + shortfall
            if site.economics:
                setpoints, bases = self._as_met(flows, base)
                measured = {n: _measured(each, levels.get(n)) for n, each in headers.items()}
                tank = self._mean(TANK_LEVEL_KEY, start, end)
                period = MeasuredPeriod(
                    end - start, setpoints, bases, measured, tank, balance.link_flows, stopped
                )
                accounts = self._bookkeeper.cost(start, period)
        # What a user drew in a planned stop says nothing of what it will draw after it.
        base |= dict.fromkeys(self._state.stops.note_period(start, end, base))
        in_control, at_limit = self._shares.pop(start, (0.0, 0.0))
        record = PeriodRecord(
            start=start,
            end=end,
            level_nm3=levels[HOLDER].last,
            lowest_nm3=levels[HOLDER].lowest,
            highest_nm3=levels[HOLDER].highest,
            supply_nm3_h=total(flows[asu.name] for asu in site.asus),
            demand_nm3_h=total(flows[name] for name in site.consumers),
            lost_nm3=lost,
            short_nm3=sum(each.short_nm3 for each in (headers or {}).values()),
            unexplained_nm3_h=unexplained,
            base_nm3_h=base,
            in_control=min(1.0, in_control),
            at_limit=min(1.0, at_limit),
            headers=self._by_header(levels, balance) if site.headers else None,
            links_nm3_h=balance.link_flows or None,
            advice=self._advice.close(start, end),
            accounts=accounts,
        )
        with self._state.recorder.recording() as store:
            store.save_period(record)
        self.latest = record
        self._state.journal.save_history(
            [HistoryRow(user, start, end - start, flow) for user, flow in base.items()]
        )
        self._state.journal.record(list(self._balance_points(record)))

    def _mean(self, key: str, start: float, end: float) -> float | None:
        known = key in self._setup.inputs
        return covered_mean(self._state.journal, key, start, end) if known else None

    def _flows(self, start: float, end: float) -> dict[str, float | None]:
        flows: dict[str, float | None] = {}
        for name, kind, _ in self._setup.meters.by_name.values():
            mean = self._state.journal.mean(key_of(name, "flow"), start, end)
            fields = {"coverage": mean.coverage}
            flows[name] = None
            if mean.value is not None and mean.coverage >= LEAST_COVERAGE:
                flows[name] = flow = max(0.0, mean.value)
                fields |= {"mean_nm3_h": flow, "total_nm3": per_period(flow, end - start)}
            self._state.journal.record([Point("flow", start, {"name": name, "kind": kind}, fields)])
        return flows

    def _base_flow(self, name: str, flow: float | None, start: float, end: float) -> float | None:
        """Measured flow includes the rate applied. Left in, rates would compound."""
        loop = self._setup.loops[name]
        rate = self._mean(loop.setpoint_key, start, end) if loop.wired else 1.0
        return flow / rate if flow is not None and rate and rate > loop.low / 2 else None

    def _shortfall(
        self, loop: Loop, flows: dict[str, float | None], start: float, end: float
    ) -> float:
        """What an ASU in remote gave less than its setpoint. A large gap is a trip, not a bias."""
        setpoint = self._mean(loop.setpoint_key, start, end)
        if setpoint is None or self._mean(loop.remote_key, start, end) != 1:
            return 0.0
        gap = setpoint - (flows[loop.name] or 0.0)
        return gap if abs(gap) <= self._setup.site.control.follow_tolerance * loop.high else 0.0

    def _as_met(
        self, flows: dict[str, float | None], base: dict[str, float | None]
    ) -> tuple[dict[str, float], dict[str, float]]:
        """Each loop's setpoint as its flow shows it, and each furnace's demand at rate 1."""
        setpoints, bases = {}, {}
        for unit in self._setup.meters.plant.steered:
            setpoints[unit.name] = flow = flows[unit.name] or 0.0
            if unit.is_rate:
                # A furnace whose rate is not known counts as at rate 1.
                bases[unit.name] = own = base[unit.name] or flow
                setpoints[unit.name] = flow / own if own else 1.0
        return setpoints, bases

    def _by_header(
        self, levels: dict[str, Levels], balance: PeriodBalance
    ) -> dict[str, HeaderPeriod]:
        periods = {}
        for name in self._setup.site.header_names:
            level, losses = levels.get(name), balance.headers[name] if balance.headers else None
            periods[name] = HeaderPeriod(
                level_nm3=level.last if level else None,
                lowest_nm3=level.lowest if level else None,
                highest_nm3=level.highest if level else None,
                vented_nm3=losses.vented_nm3 if losses else None,
                made_up_nm3=losses.made_up_nm3 if losses else None,
            )
        return periods

    def _balance_points(self, record: PeriodRecord) -> Iterator[Point]:
        site = self._setup.site
        measured = record.model_dump(
            include={"level_nm3", "supply_nm3_h", "demand_nm3_h", "lost_nm3"}, exclude_none=True
        )
        yield Point(
            "balance", record.start, {}, site.holder.with_pressures(measured | site.holder.limits)
        )
        for name, header in (record.headers or {}).items():
            fields, holder = header.model_dump(exclude_none=True), site.holders.get(name)
            if fields := holder.with_pressures(fields | holder.limits) if holder else fields:
                yield Point("header", record.start, {"header": name}, fields)
        for link in self._setup.meters.links:
            if (flow := (record.links_nm3_h or {}).get(link.name)) is not None:
                tags = {"name": link.name, "kind": link.kind}
                yield Point("link", record.start, tags, {"mean_nm3_h": flow})
