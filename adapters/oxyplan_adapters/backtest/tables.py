"""A backtest's figures as tables, for the terminal and the page alike."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from oxyplan.evaluate.losses import Loss, LossCause, LossKind
from oxyplan.evaluate.results import CostsByCause, Outcome
from oxyplan.evaluate.saving_range import CONFIDENCE, shift_starts
from oxyplan.plant.horizon import Calendar
from oxyplan_adapters.backtest.backtest import AS_OPERATED, NO_PLAN, OXYPLAN, PERFECT_PLAN, Backtest
from oxyplan_adapters.backtest.limit_warnings import NOTICE_SECONDS
from oxyplan_adapters.backtest.rivals import FORESIGHT, LEVEL_CONTROLLER, PLAIN_RESOLVE
from oxyplan_adapters.backtest.verdict import rounded, share

TITLES = {
    OXYPLAN: "oxyplan",
    AS_OPERATED: "as operated",
    LEVEL_CONTROLLER: "level controller",
    PLAIN_RESOLVE: "plain re-solve",
    FORESIGHT: "foresight",
}
_HEAT_PLANS = {NO_PLAN: "no heat plan", PERFECT_PLAN: "a perfect heat plan"}
_MEANINGS = {
    AS_OPERATED: "what the plant's own meters say",
    LEVEL_CONTROLLER: "what any control system can do, with the best tuning for these very days",
    PLAIN_RESOLVE: "an optimiser that takes the latest heat plan at its word",
    FORESIGHT: "the limit that knowing all demand in advance would allow",
}
_COSTS = {
    "power": "power, for gas that was used",
    "venting": "power, for gas that was vented",
    "liquid": "liquid used, less made",
    "furnaces": "furnaces' oxygen cut, less extra",
    "delay": "delay to casts",
    "holder": "gas taken from store",
}
_CAUSES = {
    LossCause.ASU_OUT: "{unit} was out",
    LossCause.COMPRESSOR_FULL: "the compressors were at capacity",
    LossCause.LETDOWN_FULL: "the let-down valves were fully open",
    LossCause.FURNACE_STOPPED: "{unit} stopped or was turned down",
    LossCause.ASUS_AT_MINIMUM: "the ASUs were at their minimum",
    LossCause.ASUS_AT_MAXIMUM: "the ASUs were at their maximum",
    LossCause.SHOP_PAUSED: "the steel shop drew less than usual",
    LossCause.BLOWS_TOGETHER: "blows fell together",
    LossCause.LOAD_TOO_HIGH: "the ASUs ran too high, with room to turn down",
    LossCause.LOAD_TOO_LOW: "the ASUs ran too low, with room to rise",
}
_KINDS = {LossKind.VENTED: "vented", LossKind.MADE_UP: "from liquid"}
_UNMETERED = "not metered"


class Table(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]
    # How to read it.
    legend: str = ""
    # So many columns hold words, and the rest numbers.
    text_columns: int = 1


def saving_by_cause(result: Backtest) -> Table | None:
    own, rival = (result.outcomes[name].costs for name in (OXYPLAN, result.baseline))
    if own is None or rival is None or (economics := result.trial.site.economics) is None:
        return None
    titles = dict(_COSTS)
    if any(account.bought_cost for each in result.outcomes.values() if (account := each.account)):
        titles["power"] = "power and bought oxygen, for gas that was used"
    parts = zip(CostsByCause._fields, rival, own, strict=True)
    sums = {titles[cause]: (theirs.sum(), ours.sum()) for cause, theirs, ours in parts}
    sums = {name: pair for name, pair in sums.items() if any(map(round, pair))}
    sums["in all"] = rival.total.sum(), own.total.sum()
    return Table(
        "Where the saving comes from",
        [economics.currency, TITLES[result.baseline], "oxyplan", "saved"],
        [[name, *map(_whole, (a, b, a - b))] for name, (a, b) in sums.items()],
        "Both are costed alike, from their flows and the configured prices. Power comes from each "
        "ASU's curve, and the furnaces' oxygen counts at its configured worth.",
    )


def loss_causes(result: Backtest) -> Table | None:
    by_cause: dict[tuple[str, str], list[Loss]] = defaultdict(list)
    for loss in result.losses:
        by_cause[cause_of(loss), _kind(result, loss)].append(loss)
    ranked = sorted(by_cause.items(), key=lambda each: -sum(map(size_of, each[1])))
    rows = [[*names, f"{len(losses):,}", *_sizes(losses)] for names, losses in ranked]
    if not rows:
        return None
    return Table(
        f"Why oxygen was lost {'as operated' if result.is_metered else 'under oxyplan'}",
        ["cause", "", "times", *_size_titles(result)],
        [*rows, ["in all", "", f"{len(result.losses):,}", *_sizes(result.losses)]],
        "Unavoidable: what is lost even by a controller that knows all demand and every trip, and "
        "takes over 4 hours before. No real one avoids all the rest.",
        text_columns=2,
    )


def loss_list(result: Backtest, losses: Iterable[Loss], title: str) -> Table:
    calendar = Calendar(result.trial.site.plant)
    rows = [
        [
            calendar.date_label(loss.start),
            cause_of(loss),
            _kind(result, loss),
            _whole((loss.end - loss.start) / 60),
            *_sizes([loss]),
        ]
        for loss in losses
    ]
    return Table(title, ["from", "cause", "", "minutes", *_size_titles(result)], rows, "", 3)


def cause_of(loss: Loss) -> str:
    return _CAUSES[loss.cause].format(unit=loss.unit)


def size_of(loss: Loss) -> float:
    return loss.nm3 if loss.cost is None else loss.cost


def _kind(result: Backtest, loss: Loss) -> str:
    return _KINDS[loss.kind] + f" at {loss.header}" * bool(result.trial.site.headers)


def _size_titles(result: Backtest) -> list[str]:
    economics = result.trial.site.economics
    return ["Nm³", *([economics.currency] if economics else []), "unavoidable"]


def _sizes(losses: list[Loss]) -> list[str]:
    volume, costs = sum(x.nm3 for x in losses), [x.cost for x in losses if x.cost is not None]
    unavoidable = share(sum(loss.unavoidable_nm3 for loss in losses), volume)
    return [_whole(volume), *([_whole(sum(costs))] if costs else []), unavoidable]


def variants(result: Backtest) -> Table | None:
    return _changes(result, "What a change to the plant would be worth", result.variants)


def heat_plan_worth(result: Backtest) -> Table | None:
    others = {_HEAT_PLANS[name]: outcome for name, outcome in result.other_heat_plans.items()}
    return _changes(result, "What the heat plan is worth", others)


def _changes(result: Backtest, title: str, changed: Mapping[str, Outcome]) -> Table | None:
    if not changed:
        return None
    own, economics = result.outcomes[OXYPLAN], result.trial.site.economics
    headers, rows = ["oxyplan with", "vented, Nm³", "from liquid, Nm³"], []
    for name, outcome in (("things as they are", own), *changed.items()):
        rows.append([name, _whole(outcome.score.vented_nm3), _whole(outcome.score.made_up_nm3)])
        if outcome.account and (saving := result.saving_between(outcome, own)):
            figures = [_whole(saving.total), "-", "too few days"]
            if spread := saving.per_day_range:
                figures[1:] = rounded(saving.per_day), " to ".join(map(rounded, spread))
            rows[-1] += [_whole(outcome.account.cost), *([""] * 3 if outcome is own else figures)]
        else:
            rows[-1].append(_whole(outcome.score.objective))
    if economics is None:
        return Table(title, [*headers, "objective"], rows)
    headers += [f"cost, {economics.currency}", "saved", "a day", f"{CONFIDENCE:.0%} range"]
    return Table(title, headers, rows, "What the change itself would cost is not counted.")


def slips(result: Backtest) -> Table | None:
    rows = [
        [
            f"{slip.lead_minutes} min"
            if slip.lead_minutes < 60
            else f"{slip.lead_minutes // 60} h",
            f"{slip.listed_share:.0%}",
            *map(_whole, (slip.mean_minutes, slip.median_minutes, slip.ninetieth_minutes)),
        ]
        for slip in result.slips
    ]
    headers = ["before the blow", "listed", "late on average", "half within", "9 in 10 within"]
    legend = "Minutes between each converter task's start as then planned, and its real start."
    if not result.other_heat_plans:
        legend += " With --heat-plan-worth, it is also run with no plan and with a perfect one."
    return Table("How far the heat plan slips", headers, rows, legend) if rows else None


def comparison(result: Backtest) -> Table:
    """A column for each policy."""
    names, site = [name for name in TITLES if name in result.outcomes], result.trial.site
    rows: list[list[str]] = []

    def row(title: str, figure: Callable[[Outcome], str], *, needs_meters: bool = True) -> None:
        unknown = {AS_OPERATED} if needs_meters and not result.is_metered else set()
        cells = (_UNMETERED if n in unknown else figure(result.outcomes[n]) for n in names)
        rows.append([title, *cells])

    def below_floor(gas: str) -> Callable[[Outcome], str]:
        return lambda each: f"{each.hours_below_floors[gas]:,.1f}"

    if site.economics:
        currency = site.economics.currency
        row(f"cost, {currency}", lambda each: _whole(each.account.cost if each.account else 0))
    row("oxygen lost, Nm³", lambda each: _whole(each.score.lost_nm3))
    row("  vented", lambda each: _whole(each.score.vented_nm3))
    row("  from liquid", lambda each: _whole(each.score.made_up_nm3))
    row("  of all made", lambda each: share(each.score.lost_nm3, each.score.made_nm3, 2))
    for gas in site.floors:
        row(f"hours short of {gas}", below_floor(gas), needs_meters=False)
    row("objective", lambda each: _whole(each.score.objective))
    row("ASU moves, Nm³/h", lambda each: _whole(each.score.load_moves_nm3_h), needs_meters=False)
    if result.trial.past.log is not None:
        row("heats cast", lambda each: _whole(each.heats_cast), needs_meters=False)
    legend = [f"{TITLES[n].capitalize()}: {text}." for n, text in _MEANINGS.items() if n in names]
    legend += [
        "Objective: oxygen made, less penalties for a holder off its target and for oxygen lost. "
        + ("With prices, no controller aims at it." if site.economics else "Higher is better."),
        "ASU moves: all changes of load, up and down. Both are means for 8 hours.",
    ]
    return Table("Side by side", ["", *(TITLES[name] for name in names)], rows, "\n".join(legend))


def meter_check(result: Backtest) -> Table | None:
    if result.modelled is None or result.trial.operated is None:
        return None
    pair = result.outcomes[AS_OPERATED], result.modelled
    rows = [
        ["vented, Nm³", *(_whole(each.score.vented_nm3) for each in pair)],
        ["from liquid, Nm³", *(_whole(each.score.made_up_nm3) for each in pair)],
    ]
    if economics := result.trial.site.economics:
        costs = (_whole(each.account.cost) for each in pair if each.account)
        rows.append([f"cost, {economics.currency}", *costs])
    unmetered = result.trial.operated.conditions.unmetered_nm3 or 0.0
    return Table(
        "Does the model agree with the meters?",
        ["on the plant's own loads", "meters", "model"],
        rows,
        f"{_whole(unmetered)} Nm³ passed no meter, or "
        f"{share(unmetered, pair[0].score.made_nm3, 1)} of all made. "
        "Every controller had to supply that too.",
    )


def control_room(result: Backtest) -> Table:
    trial, plans, warnings, alarms = result.trial, len(result.plans), result.warnings, result.alarms
    commonest = ", ".join(
        f"{code.replace('_', ' ')} {times:,}" for code, times in alarms.most_common(3)
    )
    shifts = len(list(shift_starts(trial.site.plant, trial.start, trial.end)))
    return Table(
        "What a dispatcher would have met",
        ["in the control room", ""],
        [
            ["plans to approve", f"{plans:,} ({plans / shifts:.1f} a shift)"],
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
        text_columns=2,
    )


def chances(result: Backtest) -> Table | None:
    rows = [
        [f"{b.low:.0%} to {b.high:.0%}", f"{b.plans:,}", f"{b.stated:.0%}", f"{b.observed:.0%}"]
        for b in result.calibration
    ]
    headers = ["chance of a limit", "plans", "stated", "happened"]
    legend = "Each plan states its chance of touching a limit. It should come true as often."
    return Table("Can a plan's stated risk be believed?", headers, rows, legend) if rows else None


def _whole(number: float) -> str:
    return f"{number:z,.0f}"


def _of(part: int, whole: int) -> str:
    return f"{part:,} ({share(part, whole)})" if whole else "-"
