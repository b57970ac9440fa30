"""Gathers all that a trim is made from into one frozen task."""

from dataclasses import replace

from oxyplan.optimise.trim.records import Observed, TrimState
from oxyplan.plant.case import Case
from oxyplan.plant.conversion import per_period
from oxyplan.plant.horizon import Horizon
from oxyplan.plant.liquid import LIQUEFIER
from oxyplan.plant.periods import PeriodRecord
from oxyplan.plant.signals import HOLDER, STEEL_SHOP
from oxyplan.plant.translation import plant_of
from oxyplan.service.cases import constrain, levels_at_period_start
from oxyplan.service.history.period_totals import total
from oxyplan.service.history.shop_demand import ShopDemand
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.compressors import switch_rules
from oxyplan.service.trimming.context import TrimContext
from oxyplan.service.trimming.lookahead import case_over, in_sight
from oxyplan.service.trimming.trim_job import TrimTask

# What a user drew late in the last shift still tells early in this one.
_REMEMBERED_PERIODS = 12


class TrimInputs(Part):
    def __init__(self, state: State, shop: ShopDemand) -> None:
        super().__init__(state)
        self._shop = shop

    def task(self, context: TrimContext) -> TrimTask:
        horizon = context.reference.horizon
        constraints = context.constraints
        if not context.steered:
            constraints = replace(constraints, held=frozenset(self._setup.loops))
        plan_id, scenario = context.reference.id, context.envelope.scenario
        trimming = context.steered and self._setup.site.control.trim
        looks_ahead = trimming or self._setup.by_hand
        span = in_sight(self._setup, horizon, context.now) if looks_ahead else horizon
        shop = self._shop.forecast(plan_id, scenario, context.now, span.end)
        proposal = context.proposal
        case = case_over(self._setup, proposal, scenario, span, shop.draw.in_periods(span))
        case = constrain(self._setup, case, span, constraints).with_stops()
        if context.steered and not trimming:
            case = self._pinned_to_plan(context, case)
        period, plan = horizon.period_at(context.now), proposal.plan
        seconds, positions = horizon.period_seconds, constraints.positions
        loads = {
            asu.name: per_period(positions[asu.name], seconds)
            if asu.name in positions
            else plan.loads[asu.name][period]
            for asu in case.asus
        }
        rates = {f.name: positions.get(f.name, plan.rates[f.name]) for f in case.furnaces}
        before, until_now = shop.draw.until([horizon.period_start(period), context.now]).tolist()
        liquefied = per_period(positions.get(LIQUEFIER, 0.0), seconds)
        levels = levels_at_period_start(
            plant_of(case),
            period,
            (context.now - horizon.period_start(period)) / seconds,
            {HOLDER: context.level_nm3, **constraints.levels},
            loads | rates | {LIQUEFIER: liquefied},
            shop_nm3=until_now - before,
        )
        trim_state = TrimState(
            period=period,
            level=levels.pop(HOLDER),
            levels=levels,
            loads=loads,
            rates=rates,
            observed=self._observed(horizon, period),
            periods_beyond=span.periods - horizon.periods,
        )
        site = self._setup.site
        only_advised = LIQUEFIER in constraints.held and not self._setup.loops[LIQUEFIER].wired
        errors = shop.level_errors(span.rest_from(context.now))
        return TrimTask(
            case,
            context.envelope,
            trim_state,
            site.planning,
            site.control,
            errors,
            advises_liquefier=only_advised and context.steered,
            switch_rules=switch_rules(self._state, span.rest_from(context.now), constraints),
        )

    def _pinned_to_plan(self, context: TrimContext, case: Case) -> Case:
        """With trim switched off, the outlook is that of the plan's own values."""
        plan = context.proposal.plan

        def pinned(
            fixed: tuple[float | None, ...] | None, planned: tuple[float, ...]
        ) -> dict[str, object]:
            planned += planned[-1:] * (case.periods - len(planned))
            pairs = zip(fixed or (None,) * case.periods, planned, strict=True)
            return {"fixed": tuple(value if held is None else held for held, value in pairs)}

        asus = tuple(
            a if a.by_hand else a.model_copy(update=pinned(a.fixed, plan.loads[a.name]))
            for a in case.asus
        )
        furnaces = tuple(
            f.model_copy(update=pinned(f.fixed, plan.rate_paths[f.name])) for f in case.furnaces
        )
        liquid = case.liquid
        if liquid and liquid.liquefier and plan.liquefied:
            unit = liquid.liquefier.model_copy(
                update=pinned(liquid.liquefier.fixed, plan.liquefied)
            )
            liquid = liquid.model_copy(update={"liquefier": unit})
        return case.model_copy(update={"asus": asus, "furnaces": furnaces, "liquid": liquid})

    def _observed(self, horizon: Horizon, periods: int) -> Observed:
        site = self._setup.site
        first = min(0, periods - _REMEMBERED_PERIODS)
        stored = {
            p.start: p for p in self._state.store.periods(horizon.period_start(first), horizon.end)
        }
        past = [stored.get(horizon.period_start(period)) for period in range(first, periods)]

        def volume(
            period: PeriodRecord | None, users: list[str], extra: float = 0.0
        ) -> float | None:
            flow = total(period.base_nm3_h.get(user) for user in users) if period else None
            return (
                None if flow is None else max(0.0, per_period(flow + extra, horizon.period_seconds))
            )

        users = {h: [u.name for u in site.users if u.header == h] for h in site.header_names}
        others = users.pop(HOLDER)
        return Observed(
            furnaces={f.name: tuple(volume(p, [f.name]) for p in past) for f in site.furnaces},
            # What the balance leaves unexplained acts on the level like one more user.
            other=tuple(volume(p, others, (p and p.unexplained_nm3_h) or 0.0) for p in past),
            steel=tuple(volume(p, [STEEL_SHOP]) for p in past),
            headers={h: tuple(volume(p, on) for p in past) for h, on in users.items() if on},
        )
