"""Closes each period: totals from the journal, the oxygen balance, and the forecasts' history."""

from collections.abc import Iterable

from oxyplan.evaluate.savings import MeasuredPeriod
from oxyplan.plant.conversion import per_hour, per_period
from oxyplan.plant.headers import VENT
from oxyplan.plant.liquid import LIQUEFIER, TANK_LEVEL_KEY, VAPORISER
from oxyplan.plant.loops import Loop
from oxyplan.plant.periods import PeriodRecord
from oxyplan.plant.series import LEAST_COVERAGE
from oxyplan.plant.signals import LEVEL_KEY, STEEL_SHOP, key_of
from oxyplan.plant.translation import site_plant
from oxyplan.ports import HistoryRow, Point
from oxyplan.records import Instant, Record
from oxyplan.service.history.savings import Bookkeeper
from oxyplan.service.state.recorder import StoredRecord
from oxyplan.service.state.state import Part, State

# Within this share of the working range from a limit, the vent or the make-up may be open.
NEAR_LIMIT = 0.02
_LEVEL_PROBES = 15
_LONGEST_CATCH_UP_SECONDS = 2 * 86_400
_PERIODS_PER_CYCLE = 8


class _Progress(Record):
    until: Instant = 0


def total(values: Iterable[float | None]) -> float | None:
    """A sum with a part missing is unknown, not smaller."""
    parts = list(values)
    return None if None in parts else sum(part or 0.0 for part in parts)


class PeriodTotals(Part):
    def __init__(self, state: State, bookkeeper: Bookkeeper) -> None:
        super().__init__(state)
        self._plant = site_plant(state.setup.site)
        self._bookkeeper = bookkeeper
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
        site = self._setup.site
        flows = self._flows(start, end)
        base = {user.name: flows[user.name] for user in site.users}
        for furnace in site.furnaces:
            base[furnace.name] = self._base_flow(furnace.name, flows[furnace.name], start, end)
        if site.converters:
            base[STEEL_SHOP] = total(flows[converter.name] for converter in site.converters)
        supply = total(flows[asu.name] for asu in site.asus)
        demand = total(flows[name] for name in site.consumers)
        first, last = self._level_at(start), self._level_at(end)
        liquefied, lost, unexplained, accounts = (
            flows[LIQUEFIER] if site.liquefier else 0.0,
            None,
            None,
            None,
        )
        net = total([supply, demand and -demand, liquefied and -liquefied])
        if net is not None and first is not None and last is not None:
            surplus = per_period(net, end - start) - (last - first)
            vented, made_up, left = self._losses(surplus, flows, start, end)
            lost = vented + made_up
            if left is not None:
                shortfall = sum(
                    self._shortfall(self._setup.loops[a.name], flows, start, end) for a in site.asus
                )
                unexplained = per_hour(left, end - start) + shortfall
            if site.economics:
                setpoints, bases = self._as_met(flows, base)
                tank = self._mean(TANK_LEVEL_KEY, start, end)
                period = MeasuredPeriod(
                    end - start, setpoints, bases, vented, made_up, first, last, tank
                )
                accounts = self._bookkeeper.cost(start, period)
        # What a user drew in a planned stop says nothing of what it will draw after it.
        base |= dict.fromkeys(self._state.stops.note_period(start, end, base))
        in_control, at_limit = self._shares.pop(start, (0.0, 0.0))
        lowest, highest = self._extremes(start, end, last)
        record = PeriodRecord(
            start=start,
            end=end,
            level_nm3=last,
            lowest_nm3=lowest,
            highest_nm3=highest,
            supply_nm3_h=supply,
            demand_nm3_h=demand,
            lost_nm3=lost,
            unexplained_nm3_h=unexplained,
            base_nm3_h=base,
            in_control=min(1.0, in_control),
            at_limit=min(1.0, at_limit),
            accounts=accounts,
        )
        with self._state.recorder.recording() as store:
            store.save_period(record)
        self.latest = record
        self._state.journal.save_history(
            [HistoryRow(user, start, end - start, flow) for user, flow in base.items()]
        )
        self._state.journal.record([self._balance_point(record)])

    def _mean(self, key: str, start: float, end: float) -> float | None:
        if key not in self._setup.inputs:
            return None
        mean = self._state.journal.mean(key, start, end)
        return mean.value if mean.coverage >= LEAST_COVERAGE else None

    def _level_at(self, time: float) -> float | None:
        # The value that holds from this instant, or failing that the one that held up to it.
        after = self._mean(LEVEL_KEY, time, time + 0.001)
        return self._mean(LEVEL_KEY, time - 1, time) if after is None else after

    def _extremes(
        self, start: float, end: float, last: float | None
    ) -> tuple[float | None, float | None]:
        each_second = [*self._state.journal.trend(LEVEL_KEY, start, end, 1), last]
        levels = [level for level in each_second if level is not None]
        return min(levels, default=None), max(levels, default=None)

    def _flows(self, start: float, end: float) -> dict[str, float | None]:
        flows: dict[str, float | None] = {}
        meters = [(unit.kind, unit.name) for unit in self._plant.units if not unit.is_automatic]
        meters += [(n, n) for n in (VAPORISER, VENT) if n in self._setup.site.liquid_names]
        for kind, name in meters:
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

    def _losses(
        self, surplus_nm3: float, flows: dict[str, float | None], start: float, end: float
    ) -> tuple[float, float, float | None]:
        """Vented, made up, and what the balance then leaves over, if that can be told apart."""
        meters = self._setup.site.liquid_names
        vent, vaporiser = (flows[name] if name in meters else None for name in (VENT, VAPORISER))
        vented, made_up = (per_period(flow or 0.0, end - start) for flow in (vent, vaporiser))
        left = surplus_nm3 - vented + made_up
        if (vent if left > 0 else vaporiser) is None and self._lost(left, start, end):
            return vented + max(left, 0.0), made_up + max(-left, 0.0), None
        return vented, made_up, left

    def _as_met(
        self, flows: dict[str, float | None], base: dict[str, float | None]
    ) -> tuple[dict[str, float], dict[str, float]]:
        """Each loop's setpoint as its flow shows it, and each furnace's demand at rate 1."""
        setpoints, bases = {}, {}
        for unit in self._plant.steered:
            setpoints[unit.name] = flow = flows[unit.name] or 0.0
            if unit.is_rate:
                # A furnace whose rate is not known counts as at rate 1.
                bases[unit.name] = own = base[unit.name] or flow
                setpoints[unit.name] = flow / own if own else 1.0
        return setpoints, bases

    def _lost(self, surplus_nm3: float, start: float, end: float) -> float:
        """With no meter, vent or make-up at a limit is what the balance leaves over."""
        holder = self._setup.site.holder
        step = (end - start) / _LEVEL_PROBES
        trend = [*self._state.journal.trend(LEVEL_KEY, start, end, step), self._level_at(end)]
        levels = [level for level in trend if level is not None]
        margin = NEAR_LIMIT * holder.range_nm3
        if surplus_nm3 > 0:
            return surplus_nm3 if max(levels) >= holder.max_nm3 - margin else 0.0
        return -surplus_nm3 if min(levels) <= holder.min_nm3 + margin else 0.0

    def _balance_point(self, record: PeriodRecord) -> Point:
        measured = record.model_dump(
            include={"level_nm3", "supply_nm3_h", "demand_nm3_h", "lost_nm3"}, exclude_none=True
        )
        limits = self._setup.site.holder.limits
        return Point("balance", record.start, {}, measured | limits)
