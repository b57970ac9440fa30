"""A backtest's figures: for programs, and in words that the terminal and the page share."""

from collections import Counter
from typing import NamedTuple

from oxyplan.messages import code_of
from oxyplan.plant.horizon import Calendar
from oxyplan.service.views.savings import METHOD, SavingsRow
from oxyplan_adapters.backtest.backtest import OXYPLAN, Backtest, Outcome
from oxyplan_adapters.backtest.limit_warnings import NOTICE_SECONDS

TITLES = {
    OXYPLAN: "oxyplan",
    "as_operated": "as operated",
    "level_controller": "level controller",
    "plain_resolve": "plain re-solve",
    "foresight": "foresight",
}
MEANINGS = {
    "as_operated": "what the ASUs really made",
    "level_controller": "what any control system can do, with the best tuning for these very days",
    "plain_resolve": "an optimiser that takes the latest heat plan at its word",
    "foresight": "the limit that knowing all demand in advance would allow",
}
_COMPARED_WITH = {
    "as_operated": "The plant as operated",
    "level_controller": "A tuned level controller",
}
COSTS_MEANING = (
    f"{METHOD()} It is the controller of the first table, at its default tuning in place of the "
    "best for these days. oxyplan minimised cost here, not the objective."
)
_DAY_SECONDS = 86_400


class Table(NamedTuple):
    headers: list[str]
    rows: list[list[str]]


def as_document(result: Backtest) -> dict[str, object]:
    calendar, warnings = Calendar(result.trial.site.plant), result.warnings
    rivals = {name: _figures(each) for name, each in result.outcomes.items() if name != OXYPLAN}
    rivals["level_controller"]["tuning"] = result.tuning._asdict()
    return {
        "from": calendar.local(result.trial.start).isoformat(),
        "to": calendar.local(result.trial.end).isoformat(),
        **_figures(result.outcomes[OXYPLAN]),
        "plans": len(result.plans),
        "best_effort_plans": result.best_effort_plans,
        "plans_by_cause": dict(Counter(code_of(p.cause) or p.cause for p in result.plans)),
        "alarms": result.alarms.total(),
        "alarms_by_code": dict(result.alarms),
        "warnings": warnings._asdict(),
        "calibration": [band._asdict() for band in result.calibration],
        "rivals": rivals,
        **_savings_document(result),
        "notes": result.notes,
        "setpoints": [
            {"time": calendar.local(time).isoformat(), "loop": loop, "value": value}
            for time, loop, value in result.writes
        ],
    }


def _savings_document(result: Backtest) -> dict[str, object]:
    if result.savings is None or result.trial.site.economics is None:
        return {}
    figures = result.savings.model_dump(include={"coverage", "actual", "level_controller", "saved"})
    return {"savings": {"currency": result.trial.site.economics.currency, **figures}}


def _figures(outcome: Outcome) -> dict[str, object]:
    score = outcome.score
    return {
        "objective": score.objective,
        "made": score.made_nm3,
        "lost": score.lost_nm3,
        "vented": score.vented_nm3,
        "made_up": score.made_up_nm3,
        "asu_movement": score.load_moves_nm3_h,
        "heats_cast": outcome.heats_cast,
    }


def title(result: Backtest) -> str:
    trial = result.trial
    start, end = (Calendar(trial.site.plant).local(time) for time in (trial.start, trial.end))
    seconds = trial.end - trial.start
    length = (
        f"{seconds / 3600:.3g} h"
        if seconds < 2 * _DAY_SECONDS
        else f"{seconds / _DAY_SECONDS:.3g} days"
    )
    return f"{trial.site.plant.name}, {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} ({length})"


def verdict(result: Backtest) -> list[str]:
    """The result in a few sentences, the most important first."""
    own = result.outcomes[OXYPLAN]
    lost, made = own.score.lost_nm3, own.score.made_nm3
    sentences = [
        f"oxyplan would have lost {lost:,.0f} Nm³ of oxygen, {_share(lost, made, 2)} of all made."
    ]
    for name, subject in _COMPARED_WITH.items():
        if rival := result.outcomes.get(name):
            sentences.append(_saving(subject, lost, rival.score.lost_nm3))
    if result.savings and (economics := result.trial.site.economics):
        sentences.insert(0, _in_money(result.savings, economics.currency))
    elif (share := result.share_of_gap()) is not None and 0 <= share <= 1:
        sentences.append(
            f"Overall it gains {share:.0%} of what foresight would gain over that controller."
        )
    elif share is not None and share < 0:
        sentences.append("Overall, by the objective, it does worse than that controller.")
    if change := own.heats_cast - result.outcomes["level_controller"].heats_cast:
        sentences.append(f"Heats cast: {abs(change):,} {'more' if change > 0 else 'fewer'}.")
    return sentences


def _in_money(savings: SavingsRow, currency: str) -> str:
    gap, rival = abs(savings.saved), savings.level_controller.cost
    return (
        f"oxyplan would have cost an estimated {gap:,.0f} {currency} "
        f"{'less' if savings.saved >= 0 else 'more'} than a level controller, or "
        f"{_share(gap, abs(rival), 1)}."
    )


def costs(result: Backtest) -> Table | None:
    """None for a plant with no economics."""
    savings, economics = result.savings, result.trial.site.economics
    if savings is None or economics is None:
        return None
    titles = {
        "cost": f"cost, {economics.currency}",
        "power_cost": "  power",
        "liquid_cost": "  liquid used, less made",
        "furnace_cost": "  furnaces cut, less extra",
        "delay_cost": "  delay to casts",
        "holder_cost": "  gas taken from the holder",
        "power_kwh": "power, kWh",
        "vented_nm3": "vented, Nm³",
        "liquid_used_nm3": "liquid used, Nm³",
        "liquid_made_nm3": "liquid made, Nm³",
    }
    accounts = savings.actual, savings.level_controller
    rows = [
        [title, *(f"{getattr(a, key):z,.0f}" for a in accounts)] for key, title in titles.items()
    ]
    return Table(["in money", "oxyplan", "level controller"], rows)


def _saving(subject: str, lost: float, rival: float) -> str:
    if round(lost) == round(rival):
        return f"{subject} loses the same."
    if lost > rival:
        return f"{subject} loses only {rival:,.0f} Nm³: oxyplan loses {lost - rival:,.0f} Nm³ more."
    saved = f"{rival - lost:,.0f} Nm³, or {_share(rival - lost, rival)}"
    return f"{subject} loses {rival:,.0f} Nm³: oxyplan saves {saved}."


def comparison(result: Backtest) -> Table:
    """A column for each policy."""
    names = [name for name in TITLES if name in result.outcomes]
    outcomes = [result.outcomes[name] for name in names]
    scores = [outcome.score for outcome in outcomes]
    rows = [
        ["oxygen lost, Nm³", *(f"{s.lost_nm3:,.0f}" for s in scores)],
        ["  vented", *(f"{s.vented_nm3:,.0f}" for s in scores)],
        ["  from liquid", *(f"{s.made_up_nm3:,.0f}" for s in scores)],
        ["  of all made", *(_share(s.lost_nm3, s.made_nm3, 2) for s in scores)],
        ["objective", *(f"{s.objective:,.0f}" for s in scores)],
        ["ASU moves, Nm³/h", *(f"{s.load_moves_nm3_h:,.0f}" for s in scores)],
    ]
    if result.trial.past.log is not None:
        rows.append(["heats cast", *(f"{outcome.heats_cast:,}" for outcome in outcomes)])
    return Table(["", *(TITLES[name] for name in names)], rows)


def control_room(result: Backtest) -> Table:
    """What a dispatcher would have met."""
    plans, warnings, alarms = len(result.plans), result.warnings, result.alarms
    commonest = ", ".join(
        f"{code.replace('_', ' ')} {times:,}" for code, times in alarms.most_common(3)
    )
    return Table(
        ["in the control room", ""],
        [
            ["plans to approve", f"{plans:,} ({plans / result.shifts:.1f} a shift)"],
            ["  only a best effort", _of(result.best_effort_plans, plans)],
            ["touches of a holder limit", f"{warnings.touches:,}"],
            [
                f"  warned of {NOTICE_SECONDS // 60} minutes ahead",
                _of(warnings.touches_warned, warnings.touches),
            ],
            [
                "warnings of a limit",
                f"{warnings.raised:,} (for {warnings.share_of_time:.0%} of the time)",
            ],
            ["  came true", _of(warnings.came_true, warnings.raised)],
            ["alarms in all", f"{alarms.total():,}" + (f" ({commonest})" if commonest else "")],
        ],
    )


def chances(result: Backtest) -> Table:
    return Table(
        ["chance of a limit", "plans", "stated", "happened"],
        [
            [f"{b.low:.0%} to {b.high:.0%}", f"{b.plans:,}", f"{b.stated:.0%}", f"{b.observed:.0%}"]
            for b in result.calibration
        ],
    )


def legend(result: Backtest) -> list[str]:
    return [
        *(
            f"{TITLES[n].capitalize()}: {text}."
            for n, text in MEANINGS.items()
            if n in result.outcomes
        ),
        "Objective: oxygen made, less penalties for a holder off its target and for oxygen lost. "
        "Higher is better.",
        "ASU moves: all changes of load, up and down. Both are means for a shift of 8 hours.",
    ]


def _share(part: float, whole: float, digits: int = 0) -> str:
    return f"{part / whole:.{digits}%}" if whole else "-"


def _of(part: int, whole: int) -> str:
    return f"{part:,} ({_share(part, whole)})" if whole else "-"
