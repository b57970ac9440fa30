"""From a frozen task to a proposal: forecasts, schedules, the case, and its plan."""

import math
from collections.abc import Sequence
from dataclasses import replace

from oxyplan.forecast.heats import predict_heats
from oxyplan.forecast.predict import Forecast, predict
from oxyplan.forecast.shop.model import ShopForecast
from oxyplan.messages import Phrase
from oxyplan.optimise.plan.envelope import envelope_for
from oxyplan.optimise.plan.planner import make_plan
from oxyplan.plant.case import Case, Scenario
from oxyplan.plant.conversion import per_period
from oxyplan.plant.signals import HOLDER, STEEL_SHOP
from oxyplan.safety.proposal import Proposal, TaskForecast, UserForecast
from oxyplan.service.planning.plan_risk import fitted_to_trim, limit_chance
from oxyplan.service.planning.plan_task import PlanOutcome, PlanTask, ShopTask
from oxyplan.service.planning.shop_schedules import costs, schedule_notes, schedule_shop
from oxyplan.service.solving import with_fallback
from oxyplan.service.state.schedules import last_listed_blow, with_forecasts
from oxyplan.shop.following import ExpectedBlow, expected_blows
from oxyplan.shop.schedule import Schedule

FORECAST_SCENARIO = "forecast"
_Z_95 = 1.96

_RUNS_OUT = Phrase(
    "plan.note.heats_run_out",
    "The heat plan runs out, so from {since} the shop's demand is a forecast.",
)


def prepare_proposal(task: PlanTask) -> PlanOutcome:
    horizon = task.horizon
    forecasts = {
        name: predict(
            user.model,
            user.series,
            now=task.now,
            start=max(horizon.start, task.now),
            end=horizon.end,
            nominal=user.nominal_nm3_h,
        )
        for name, user in task.users.items()
    }
    schedules: dict[str, Schedule] = {}
    task_forecasts: tuple[TaskForecast, ...] = ()
    heat_fault = None
    usual = forecasts.get(STEEL_SHOP)
    draws = {FORECAST_SCENARIO: _shop_forecast(task, (), usual, sized=False)}
    scenarios: tuple[Scenario, ...] = (_forecast_scenario(task, draws[FORECAST_SCENARIO], usual),)
    if task.shop:
        task_forecasts = _forecast_tasks(task.shop)
        shop = replace(task.shop, heats=with_forecasts(task.shop.heats, task_forecasts))
        schedules, heat_fault = schedule_shop(task, shop, _complete(task, forecasts, scenarios))
        if schedules:
            draws = {
                name: _shop_forecast(
                    task,
                    expected_blows(schedule, shop.heats, shop.following),
                    usual,
                    sized=bool(task_forecasts),
                )
                for name, schedule in schedules.items()
            }
            scenarios = _scheduled_scenarios(task, shop, schedules, task_forecasts, draws)
    case = _complete(task, forecasts, scenarios)
    if task.trims:
        case = fitted_to_trim(task, case, draws)
    plan, solver_fault = with_fallback(
        task.planning,
        lambda solver: make_plan(
            case, solver=solver, time_limit_s=task.planning.time_limit_seconds
        ),
    )
    notes = [*task.notes, *filter(None, (heat_fault, solver_fault))]
    if task.shop and plan.scenario in schedules:
        notes += schedule_notes(task.shop, schedules[plan.scenario], case)
        listed = horizon.period_at(last_listed_blow(schedules[plan.scenario])) + 1
        if listed < horizon.periods and case.period_labels:
            since = case.period_labels[max(0, listed)]
            notes.append(_RUNS_OUT(since=since))
    envelope = envelope_for(case, plan, task.rate_band)
    chance = limit_chance(task, case, plan, envelope, draws[envelope.scenario])
    proposal = Proposal(
        case=case,
        plan=plan,
        envelope=envelope,
        limit_chance=chance,
        schedules=schedules,
        forecasts={
            name: UserForecast(
                mean_nm3_h=f.mean, lower_nm3_h=f.lower, upper_nm3_h=f.upper, method=f.method
            )
            for name, f in forecasts.items()
        },
        task_forecasts=task_forecasts,
        notes=tuple(notes),
    )
    return PlanOutcome(proposal, solver_fault, heat_fault)


def _forecast_tasks(shop: ShopTask) -> tuple[TaskForecast, ...]:
    if shop.model is None:
        return ()
    blows = [task for task in shop.heats.tasks if task.oxygen_nm3]
    return tuple(
        TaskForecast(
            heat=task.heat,
            stage=task.stage,
            planned_nm3=task.oxygen_nm3,
            mean_nm3=oxygen.mean_nm3,
            sd_nm3=oxygen.sd_nm3,
        )
        for task, oxygen in zip(blows, predict_heats(shop.model, blows), strict=True)
    )


def _scheduled_scenarios(
    task: PlanTask,
    shop: ShopTask,
    schedules: dict[str, Schedule],
    forecasts: tuple[TaskForecast, ...],
    draws: dict[str, ShopForecast],
) -> tuple[Scenario, ...]:
    oxygen = sum(f.mean_nm3 for f in forecasts)
    spread = _Z_95 * sum(f.sd_nm3 for f in forecasts) / oxygen if oxygen else 0.0
    return tuple(
        Scenario(
            name=name,
            demand=draws[name].draw.in_periods(task.horizon),
            # The heats' forecast knows nothing of slips, so the configured figure is a floor.
            deviation=min(1.0, max(task.planning.deviation, spread)),
            **costs(shop, schedule, schedules.values()),
        )
        for name, schedule in schedules.items()
    )


def _shop_forecast(
    task: PlanTask, blows: Sequence[ExpectedBlow], usual: Forecast | None, *, sized: bool
) -> ShopForecast:
    assumed_nm3_h = usual.mean if usual else 0.0
    return task.shop_view.forecast(blows, task.horizon.end, assumed_nm3_h, sized=sized)


def _forecast_scenario(task: PlanTask, shop: ShopForecast, forecast: Forecast | None) -> Scenario:
    return Scenario(
        name=FORECAST_SCENARIO,
        demand=shop.draw.in_periods(task.horizon),
        deviation=max(task.planning.deviation, forecast.deviation) if forecast else None,
    )


def _level_demand(task: PlanTask, flow_nm3_h: float) -> tuple[float, ...]:
    return (per_period(flow_nm3_h, task.horizon.period_seconds),) * task.horizon.periods


def _other_users(task: PlanTask, forecasts: dict[str, Forecast], header: str) -> dict[str, object]:
    own = [forecasts[name] for name, each in task.user_headers.items() if each == header]
    flow, spread = sum(f.mean for f in own), math.hypot(*(f.mean * f.deviation for f in own))
    deviation = min(1.0, spread / flow) if flow else None
    return {"other": _level_demand(task, flow), "other_deviation": deviation}


def _complete(
    task: PlanTask, forecasts: dict[str, Forecast], scenarios: tuple[Scenario, ...]
) -> Case:
    furnaces = []
    for furnace in task.case.furnaces:
        forecast = forecasts[furnace.name]
        changes = {"demand": _level_demand(task, forecast.mean), "deviation": forecast.deviation}
        furnaces.append(furnace.model_copy(update=changes))
    headers = (
        each.model_copy(update=_other_users(task, forecasts, each.name)) if each.other else each
        for each in task.case.headers
    )
    offered = {scenario.name for scenario in scenarios}
    demands = {
        "furnaces": tuple(furnaces),
        **_other_users(task, forecasts, HOLDER),
        "headers": tuple(headers),
        "scenarios": scenarios,
        "required_scenario": task.scenario if task.scenario in offered else None,
    }
    return Case.model_validate(dict(task.case) | demands)
