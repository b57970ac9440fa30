"""A trial on a recording: which part is history, and whether the rest is fit to run on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from oxyplan.errors import InputError
from oxyplan.evaluate.conditions import MINUTE, Conditions, declared_availability
from oxyplan.evaluate.heat_plan_slips import is_hindsight
from oxyplan.evaluate.operated import Operated, as_found, as_operated, spans_where
from oxyplan.plant.conversion import per_period
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.power_prices import PriceSpan
from oxyplan.plant.signals import key_of
from oxyplan.plant.site import Site
from oxyplan.plant.stops import PlannedStop
from oxyplan.plant.totals import Floats
from oxyplan.shop.heat_log import Revision
from oxyplan_adapters.backtest.recorded_plant import RecordedPlant
from oxyplan_adapters.backtest.recording import DAY_MINUTES, Recording
from oxyplan_adapters.backtest.site import backtest_site
from oxyplan_adapters.backtest.trial import DeclaredStop, Trial
from oxyplan_adapters.files.parsing.text import listed

_DAY_SECONDS = DAY_MINUTES * MINUTE
# With no --from, this share of the recording is history, up to the number of days below.
_HISTORY_SHARE, _MOST_HISTORY_DAYS = 0.5, 14
_SHORT_HISTORY_DAYS = 2
_MOST_GAPS = 0.25
_LEVEL = key_of("", "level")
_MOST_OUTAGES_NAMED = 3
_MOST_IMBALANCE = 0.25
_ACTUALS_AS_PLAN = (
    "The heats' actual times served as the plan, so oxyplan knew them better than it would on the "
    "plant. This flatters its result."
)


def recorded_trial(
    configured: Site,
    recording: Recording,
    start: float | None = None,
    end: float | None = None,
    notes: Sequence[str] = (),
    *,
    stops: Sequence[DeclaredStop] = (),
    prices: tuple[PriceSpan, ...] = (),
) -> Trial:
    site, site_notes = backtest_site(configured)
    start, end = span_of(site, recording, start, end)
    minutes = slice(recording.minute_of(start), recording.minute_of(end))
    notes = [
        *notes,
        *site_notes,
        *_gaps(recording, minutes),
        *_out_of_reach(site, recording, minutes),
        *_log_fit(site, recording, start, end),
        *[_ACTUALS_AS_PLAN] * is_hindsight(recording.log or (), start, end),
    ]
    if (days := (start - recording.start) / _DAY_SECONDS) < _SHORT_HISTORY_DAYS:
        notes.append(
            f"With {days:.1f} days of history, oxyplan starts with little to learn from. "
            f"It does better after {_MOST_HISTORY_DAYS}."
        )
    given = recorded_conditions(site, recording, start, end, [stop for _, stop in stops], prices)
    operated = as_operated(given, *_meters(recording, minutes))
    notes += [*operated.notes, *_outages(operated.conditions), *_price_gaps(given)]
    past, new_plant = _past_and_plant(operated.conditions, recording)
    log = recording.log or ()
    return Trial(site, past, start, end, new_plant, False, operated, log, stops, prices, notes)


def with_site(trial: Trial, configured: Site, recording: Recording) -> Trial:
    """With other equipment. The meters are still read as those of the plant that recorded them."""
    assert trial.operated is not None
    site, conditions = backtest_site(configured)[0], trial.operated.conditions
    stops = [stop for _, stop in trial.stops]
    given = recorded_conditions(site, recording, trial.start, trial.end, stops, trial.prices)
    minutes = slice(recording.minute_of(trial.start), recording.minute_of(trial.end))
    own = as_found(given, *_meters(recording, minutes))
    return _meeting(trial, replace(own, demand_nm3_h=conditions.demand_nm3_h), recording)


def with_heat_log(trial: Trial, recording: Recording, log: list[Revision] | None) -> Trial:
    assert trial.operated is not None
    return _meeting(trial, trial.operated.conditions, replace(recording, log=log))


def _meeting(trial: Trial, conditions: Conditions, recording: Recording) -> Trial:
    past, new_plant = _past_and_plant(conditions, recording)
    operated = Operated(conditions)
    return replace(trial, site=conditions.site, past=past, new_plant=new_plant, operated=operated)


def _past_and_plant(
    conditions: Conditions, recording: Recording
) -> tuple[Recording, Callable[[], RecordedPlant]]:
    past = recording.before(conditions.start)
    return past, partial(RecordedPlant, conditions, replace(past, log=recording.log))


def recorded_conditions(
    site: Site,
    recording: Recording,
    start: float,
    end: float,
    stops: Sequence[PlannedStop] = (),
    prices: tuple[PriceSpan, ...] = (),
) -> Conditions:
    """Before the plant's own meters are looked at."""
    first, last = recording.minute_of(start), recording.minute_of(end)
    demand = {name: flows[first:last] for name, flows in recording.demand(site).items()}
    available = declared_availability(site, stops, start, MINUTE, last - first)
    return Conditions(site, start, demand, available, prices=prices)


def _meters(recording: Recording, minutes: slice) -> tuple[dict[str, Floats], dict[str, float]]:
    """In the time to run on, and in the minute before it."""
    during, before = {}, {}
    for name, values in recording.operated.items():
        during[name] = values[minutes.start : minutes.stop + name.endswith(_LEVEL)]
        if minutes.start and not np.isnan(last := values[minutes.start - 1]):
            before[name] = float(last)
    return during, before


def span_of(
    site: Site, recording: Recording, start: float | None, end: float | None
) -> tuple[float, float]:
    """The whole periods between the two, each of which may be left open."""
    calendar = Calendar(site.plant)
    covered = f"the flows run from {_show(site, recording.start)} to {_show(site, recording.end)}"
    for option, time in (("--from", start), ("--to", end)):
        # Flows whose last row is stamped 05:59 may be asked for until 06:00.
        if time is not None and not recording.start <= time <= recording.end + MINUTE:
            raise InputError(f"{option} is {_show(site, time)}, but {covered}")
    if start is not None and end is not None and end <= start:
        raise InputError("--to must come after --from")
    end = calendar.period_start(min(end or math.inf, recording.end))
    if start is None:
        history = min(
            _HISTORY_SHARE * MINUTE * recording.minutes, _MOST_HISTORY_DAYS * _DAY_SECONDS
        )
        if recording.start + history >= end:
            history = _HISTORY_SHARE * (end - recording.start)
        shift = calendar.horizon_at(recording.start + history).start
        start = shift if shift > recording.start else recording.start + history
    start = calendar.period_start(start + site.plant.period_seconds - 1)
    if end <= start:
        raise InputError(f"there is not one whole period to run on; {covered}")
    return start, end


def _show(site: Site, time: float) -> str:
    return f"{Calendar(site.plant).local(time):%Y-%m-%d %H:%M}"


def _gaps(recording: Recording, minutes: slice) -> list[str]:
    shares = {name: np.isnan(flows[minutes]).mean() for name, flows in recording.flows.items()}
    worst = max(shares, key=lambda name: shares[name])
    if shares[worst] > _MOST_GAPS:
        raise InputError(
            f"{worst} has no reading for {shares[worst]:.0%} of the time to run on; "
            "choose a stretch with fewer gaps, by --from and --to"
        )
    if not (gappy := [name for name, share in shares.items() if share]):
        return []
    return [
        f"Gaps in {listed(gappy)} are filled in from the readings before them "
        f"(at most {shares[worst]:.1%} of the time)."
    ]


def _out_of_reach(site: Site, recording: Recording, minutes: slice) -> list[str]:
    demand = sum(np.nanmean(flows[minutes]) for flows in recording.flows.values())
    low, high = np.sum([(asu.min_nm3_h, asu.max_nm3_h) for asu in site.asus], axis=0)
    if low <= demand <= high or minutes.stop - minutes.start < DAY_MINUTES:
        return []
    return [
        f"The mean demand is {demand:,.0f} Nm³/h, but the ASUs make {low:,.0f} to {high:,.0f}. "
        "If the plant does not really lose that much, check the units and the list of equipment."
    ]


def _log_fit(site: Site, recording: Recording, start: float, end: float) -> list[str]:
    if recording.log is None:
        return []
    if not site.converters:
        raise InputError("--heats is of no use: the configuration has no [[converters]]")
    final = {row.key: row for row in recording.log}.values()
    blows = [row for row in final if row.oxygen_nm3 and not row.cancelled]
    if not (during := [row for row in blows if start <= row.start < end]):
        times = [row.start for row in blows]
        has = f"run from {_show(site, min(times))} to {_show(site, max(times))}" if times else ""
        raise InputError(
            f"the heat log lists no blow from {_show(site, start)} to {_show(site, end)}; "
            + (f"its blows {has}" if has else "no task in it has any oxygen_nm3")
        )
    minutes = slice(recording.minute_of(start), recording.minute_of(end))
    flow = sum(
        np.nanmean(recording.flows[converter.name][minutes]) for converter in site.converters
    )
    metered, planned = per_period(float(flow), end - start), sum(row.oxygen_nm3 for row in during)
    if end - start < _DAY_SECONDS or abs(planned - metered) <= _MOST_IMBALANCE * metered:
        return []
    return [
        f"The heat log lists {planned:,.0f} Nm³, but the converters drew {metered:,.0f}. "
        "Check that both files are of the same shop, days and units."
    ]


def _outages(conditions: Conditions) -> list[str]:
    site, notes = conditions.site, []
    for asu in (asu for asu in site.asus if asu.name in conditions.available_nm3_h):
        spans = spans_where(conditions.available_nm3_h[asu.name] < asu.min_nm3_h)
        times = [[_show(site, conditions.start + MINUTE * at) for at in span] for span in spans]
        if len(spans) > _MOST_OUTAGES_NAMED:
            hours = sum(end - first for first, end in spans) / 60
            when = f"{len(spans):,} times, for {hours:,.0f} hours in all"
        else:
            when = " and ".join(f"from {begin} to {end}" for begin, end in times)
        notes += [f"{asu.name} was out {when}. So it is for every controller."] * bool(spans)
    return notes


def _price_gaps(conditions: Conditions) -> list[str]:
    start, end = conditions.start, conditions.end
    listed = sum(max(0, min(span.end, end) - max(span.start, start)) for span in conditions.prices)
    if not conditions.prices or listed >= end - start:
        return []
    return [
        f"The price file has no price for {1 - listed / (end - start):.0%} of the time, where the "
        "configured tariff stands in."
    ]
