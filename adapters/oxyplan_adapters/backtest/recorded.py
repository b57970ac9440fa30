"""A trial on a recording: which part is history, and whether the rest is fit to run on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from oxyplan.errors import InputError
from oxyplan.evaluate.results import Demand, RunResult
from oxyplan.plant.conversion import per_period
from oxyplan.plant.horizon import Calendar
from oxyplan.plant.kinds.asu import ASU
from oxyplan.plant.site import Site
from oxyplan.plant.stepping import run_plant
from oxyplan_adapters.backtest.recorded_plant import RecordedPlant
from oxyplan_adapters.backtest.recording import DAY_MINUTES, MINUTE, Recording, bridged
from oxyplan_adapters.backtest.site import backtest_site
from oxyplan_adapters.backtest.trial import Trial
from oxyplan_adapters.files.parsing.text import listed

_DAY_SECONDS = DAY_MINUTES * MINUTE
# With no --from, this share of the recording is history, up to the number of days below.
_HISTORY_SHARE, _MOST_HISTORY_DAYS = 0.5, 14
_SHORT_HISTORY_DAYS = 2
_MOST_GAPS = 0.25
_MOST_IMBALANCE = 0.25


def recorded_trial(
    configured: Site,
    recording: Recording,
    start: float | None = None,
    end: float | None = None,
    notes: Sequence[str] = (),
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
    ]
    if (days := (start - recording.start) / _DAY_SECONDS) < _SHORT_HISTORY_DAYS:
        notes.append(
            f"With {days:.1f} days of history, oxyplan starts with little to learn from. "
            f"It does better after {_MOST_HISTORY_DAYS}."
        )
    as_operated = _as_operated(site, recording, minutes, notes)
    new_plant = partial(RecordedPlant, site, recording, start)
    return Trial(site, recording.before(start), start, end, new_plant, False, as_operated, notes)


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


def _as_operated(
    site: Site, recording: Recording, minutes: slice, notes: list[str]
) -> RunResult | None:
    """The recorded supply against the recorded demand, in the same holder as the others."""
    names = [asu.name for asu in site.asus]
    operated = recording.operated
    lacking = [
        n for n in names if n not in operated or np.isnan(operated[n][minutes]).mean() > _MOST_GAPS
    ]
    if lacking:
        if any(name in operated for name in names):
            notes.append(
                f"The plant as operated is left out, for want of the flow of {listed(lacking)}."
            )
        return None
    loads = np.array(
        [bridged(operated[n], float(np.nanmean(operated[n])), steady=True)[minutes] for n in names]
    )
    demand = recording.demand(site)
    drawn = sum(
        flows[minutes]
        * (bridged(operated[name], 1, steady=True)[minutes] if name in operated else 1)
        for name, flows in demand.items()
    )
    start = recording.start + MINUTE * minutes.start
    idle = np.zeros((len(site.furnaces), loads.shape[1]))
    plant = Demand(start, MINUTE, furnaces=idle, fixed=np.asarray(drawn)).plant(site, MINUTE)
    run = run_plant(
        plant, dict(zip(plant.of_kind(ASU), loads * per_period(1, MINUTE), strict=True))
    )
    periods = loads.reshape(len(names), -1, site.plant.period_seconds // MINUTE).mean(axis=2)
    notes.append(
        "As operated is the ASUs' recorded flows against the recorded demand. Any disagreement "
        "between their meters counts as lost oxygen, so check it against the plant's own figures."
    )
    moves = float(np.abs(np.diff(periods)).sum())
    return replace(RunResult.of(run, start, MINUTE), load_moves_nm3_h=moves)
