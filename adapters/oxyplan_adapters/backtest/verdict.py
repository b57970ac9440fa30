"""A backtest's result in a few sentences, for the terminal and the page alike."""

from oxyplan.evaluate.saving_range import CONFIDENCE, LEAST_DAYS, Saving
from oxyplan.plant.horizon import Calendar
from oxyplan_adapters.backtest.backtest import AS_OPERATED, OXYPLAN, Backtest
from oxyplan_adapters.backtest.rivals import LEVEL_CONTROLLER

SUBJECTS = {AS_OPERATED: "the plant as operated", LEVEL_CONTROLLER: "a tuned level controller"}
_DAY_SECONDS = 86_400
# The model's own error is spoken of beyond this share of the saving.
_NOTABLE_ERROR = 0.05


def title(result: Backtest) -> str:
    trial = result.trial
    start, end = map(Calendar(trial.site.plant).date_label, (trial.start, trial.end))
    return f"{trial.site.plant.name}, {start} to {end} ({_length(result)})"


def verdict(result: Backtest) -> list[str]:
    """The most important sentence comes first."""
    own, rival = result.outcomes[OXYPLAN], result.outcomes[result.baseline]
    lost, subject = own.score.lost_nm3, SUBJECTS[result.baseline]
    sentences = [
        f"oxyplan would have lost {lost:,.0f} Nm³ of oxygen, "
        f"{share(lost, own.score.made_nm3, 2)} of all made. "
        + _against(subject, lost, rival.score.lost_nm3)
    ]
    if result.saving:
        sentences[:0] = _in_money(result, result.saving)
    elif (gained := result.share_of_gap()) is not None and gained <= 1:
        sentences.append(
            f"Overall it gains {gained:.0%} of what foresight would gain over a level controller."
            if gained >= 0
            else "Overall, by the objective, it does worse than a level controller."
        )
    if result.unsupported:
        sentences.insert(
            1,
            "The meters cannot support a figure against the plant as operated: "
            f"{result.unsupported}.",
        )
    elif result.baseline != AS_OPERATED and result.trial.operated:
        sentences.append(
            "To compare it with the plant as operated, add each ASU's flow and the columns "
            "holder, vent and vaporiser."
        )
    if change := own.heats_cast - rival.heats_cast:
        sentences.append(f"Heats cast: {abs(change):,} {'more' if change > 0 else 'fewer'}.")
    return sentences + _model_error(result) + _shortage(result)


def _in_money(result: Backtest, saving: Saving) -> list[str]:
    economics, rival = result.trial.site.economics, result.outcomes[result.baseline].account
    assert economics is not None
    assert rival is not None
    currency, gap = economics.currency, abs(saving.total)
    sentences = [
        f"In {_length(result)}, oxyplan would have cost {gap:,.0f} {currency} "
        f"{'less' if saving.total >= 0 else 'more'} than {SUBJECTS[result.baseline]}, "
        f"or {share(gap, abs(rival.cost), 1)}."
    ]
    if saving.per_day_range is None:
        sentences.append(f"Under {LEAST_DAYS} days are too few to say what other days would bring.")
    else:
        low, high = saving.per_day_range
        sentences.append(
            f"That is a saving of {rounded(saving.per_day)} {currency} a day. From the spread of "
            f"these days, expect {rounded(low)} to {rounded(high)} a day over a longer time "
            f"({CONFIDENCE:.0%} confidence)."
            + " So these days alone do not prove a saving."
            * (low <= 0)
        )
    own, level = (result.outcomes[name].account for name in (OXYPLAN, LEVEL_CONTROLLER))
    if result.baseline == AS_OPERATED and own and level:
        sentences.append(
            f"Against {SUBJECTS[LEVEL_CONTROLLER]}, which any control system can run, it costs "
            f"{abs(level.cost - own.cost):,.0f} {currency} "
            f"{'less' if own.cost <= level.cost else 'more'}."
        )
    return sentences


def _model_error(result: Backtest) -> list[str]:
    own, rival = (result.outcomes[name].score.lost_nm3 for name in (OXYPLAN, result.baseline))
    saved, error = result.saving.total if result.saving else rival - own, result.model_error
    if result.baseline != AS_OPERATED or not error or not 0 < _NOTABLE_ERROR * saved < error:
        return []
    return [
        f"About {share(error, saved)} of the saving is not due to control: on the plant's own "
        "loads, the model does that much better than the meters."
    ]


def _shortage(result: Backtest) -> list[str]:
    if (short := sum(each.short for each in result.outcomes[OXYPLAN].by_header.values())) < 1:
        return []
    return [f"Under oxyplan, {short:,.0f} Nm³ of demand would have gone unmet, even with liquid."]


def _against(subject: str, lost: float, rival: float) -> str:
    if round(lost) == round(rival):
        return f"That is the same as {subject}."
    if lost > rival:
        return f"That is more than the {rival:,.0f} Nm³ of {subject}."
    return f"That is {share(rival - lost, rival)} less than the {rival:,.0f} Nm³ of {subject}."


def _length(result: Backtest) -> str:
    seconds = result.trial.end - result.trial.start
    if seconds < 2 * _DAY_SECONDS:
        return f"{seconds / 3600:.3g} h"
    return f"{seconds / _DAY_SECONDS:.3g} days"


def rounded(money: float) -> str:
    """To three figures, since it is an estimate."""
    return f"{float(f'{money:.3g}'):z,.0f}"


def share(part: float, whole: float, digits: int = 0) -> str:
    return f"{part / whole:.{digits}%}" if whole else "-"
