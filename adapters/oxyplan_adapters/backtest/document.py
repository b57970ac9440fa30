"""A backtest's figures for programs, as `--json` prints them."""

from collections import Counter
from collections.abc import Mapping

from oxyplan.evaluate.losses import Loss
from oxyplan.evaluate.results import Outcome
from oxyplan.messages import code_of
from oxyplan.plant.horizon import Calendar
from oxyplan_adapters.backtest.backtest import AS_OPERATED, OXYPLAN, Backtest
from oxyplan_adapters.backtest.rivals import LEVEL_CONTROLLER

Document = dict[str, object]


def as_document(result: Backtest) -> Document:
    calendar, operated = Calendar(result.trial.site.plant), result.trial.operated

    def iso(time: float) -> str:
        return calendar.local(time).isoformat()

    def event(loss: Loss) -> Document:
        facts = {key: value for key, value in loss._asdict().items() if key not in ("start", "end")}
        return {"from": iso(loss.start), "to": iso(loss.end), **facts}

    rivals = _each_ones_figures(result.outcomes)
    own = rivals.pop(OXYPLAN)
    rivals[LEVEL_CONTROLLER]["tuning"] = result.tuning._asdict()
    if AS_OPERATED in rivals:
        rivals[AS_OPERATED]["metered"] = result.is_metered
        if not result.is_metered and "cost" in own:
            rivals[AS_OPERATED]["cost"] = None
    return {
        "from": iso(result.trial.start),
        "to": iso(result.trial.end),
        **own,
        "unmetered": operated and operated.conditions.unmetered_nm3,
        "unsupported": result.unsupported,
        "plans": len(result.plans),
        "best_effort_plans": result.best_effort_plans,
        "plans_by_cause": dict(Counter(code_of(p.cause) or p.cause for p in result.plans)),
        "alarms": result.alarms.total(),
        "alarms_by_code": dict(result.alarms),
        "warnings": result.warnings._asdict(),
        "calibration": [band._asdict() for band in result.calibration],
        "rivals": rivals,
        **_in_money(result),
        "events": list(map(event, result.losses)),
        "variants": _each_ones_figures(result.variants),
        "heat_plan": {
            "slips": [slip._asdict() for slip in result.slips],
            **_each_ones_figures(result.other_heat_plans),
        },
        "notes": result.notes,
        "orders": [{"time": iso(t), "unit": unit, "value": x} for t, unit, x in result.orders],
        "setpoints": [{"time": iso(t), "loop": loop, "value": x} for t, loop, x in result.writes],
    }


def _in_money(result: Backtest) -> Document:
    own, rival = (result.outcomes[name].account for name in (OXYPLAN, LEVEL_CONTROLLER))
    economics, saving = result.trial.site.economics, result.saving
    if not (own and rival and economics and saving):
        return {}
    return {
        "savings": {
            "currency": economics.currency,
            "coverage": 1.0,
            "actual": own.model_dump(),
            "level_controller": rival.model_dump(),
            "saved": rival.cost - own.cost,
            "headline": {
                "against": result.baseline,
                "saved": saving.total,
                "by_cause": saving.by_cause,
                "per_day": saving.per_day,
                "per_day_range": saving.per_day_range,
            },
        }
    }


def _each_ones_figures(outcomes: Mapping[str, Outcome]) -> dict[str, Document]:
    return {name: _figures(outcome) for name, outcome in outcomes.items()}


def _figures(outcome: Outcome) -> Document:
    score = outcome.score
    figures: Document = {
        "objective": score.objective,
        "made": score.made_nm3,
        "lost": score.lost_nm3,
        "vented": score.vented_nm3,
        "made_up": score.made_up_nm3,
        "short": sum(each.short for each in outcome.by_header.values()),
        "asu_movement": score.load_moves_nm3_h,
        "heats_cast": outcome.heats_cast,
    }
    if len(outcome.by_header) > 1:
        figures["headers"] = {name: each._asdict() for name, each in outcome.by_header.items()}
    if outcome.hours_below_floors:
        figures["hours_below_floors"] = outcome.hours_below_floors
    return figures | ({"cost": outcome.account.cost} if outcome.account else {})
