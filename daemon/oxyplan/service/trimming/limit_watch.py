"""Between trims, watches where the blows will take the level: to a limit, or off trim's path."""

import math
from collections.abc import Mapping

import numpy as np

from oxyplan.forecast.flow import Array
from oxyplan.forecast.limit_risk import Limit, LimitRisk, limit_risk
from oxyplan.forecast.shop.model import ShopForecast
from oxyplan.optimise.trim.records import ControlHeadroom
from oxyplan.plant.buffering import losing_limits
from oxyplan.plant.signals import HOLDER
from oxyplan.plant.translation import site_plant
from oxyplan.safety.limit_warning import LimitWarning
from oxyplan.service.history.shop_demand import ShopDemand
from oxyplan.service.state.state import Part, State
from oxyplan.service.trimming.context import TrimContext
from oxyplan.service.trimming.outlook import Outlook

_SIGHT_MINUTES = 60
# It looks more often once a touch is this likely.
_ALERT_CHANCE = 0.1
_ALERT_SECONDS, _CALM_SECONDS = 120, 300
# Further ahead, a loss is warned of if it would remain in this share of the recorded errors.
_SURE_SHARE = 0.8
# Trim does not wait for the next period once the level is heading this share of the holder's range
# away from where it expected. That is judged from 30 minutes on, when a slipped blow has come back.
_OFF_PATH_SHARE, _SETTLED_MINUTES = 0.2, 30


def _as_shown(
    risk: LimitRisk, warning: tuple[Limit | None, float | None] | None
) -> dict[str, object]:
    limit, at = warning or (None, None)
    return {"limit_chance": risk.chance(), "limit": limit, "limit_at": at}


class LimitWatch(Part):
    def __init__(self, state: State, shop: ShopDemand) -> None:
        super().__init__(state)
        self._shop = shop
        plant = site_plant(state.setup.site)
        self._holder = plant.header(HOLDER)
        self._limits = {each.name: losing_limits(plant, each) for each in plant.holders}
        self._looked_at = -math.inf
        self._warnings = {name: LimitWarning() for name in self._limits}
        # By minute: the level that was expected when trim last ran, until it has been left.
        self._trajectory: tuple[Array, Array] | None = None
        self.departures = 0

    def updated(
        self, outlook: Outlook, headroom: Mapping[str, ControlHeadroom], context: TrimContext
    ) -> Outlook:
        now, chance = context.now, outlook.limit_chance
        if chance is not None:
            chance = max([chance, *(each.limit_chance or 0 for each in outlook.headers.values())])
            pause = _ALERT_SECONDS if chance >= _ALERT_CHANCE else _CALM_SECONDS
            if 0 <= now - self._looked_at < pause:
                return outlook
        self._looked_at, until = now, now + 60 * _SIGHT_MINUTES
        shop = self._shop.forecast(context.reference.id, context.envelope.scenario, now, until)
        levels, headers = {HOLDER: context.level_nm3, **context.constraints.levels}, {}
        risks = {
            name: limit_risk(
                limits, levels[name], shop, headroom[name], outlook.horizon, now, until
            )
            for name, limits in self._limits.items()
        }
        risk = risks.pop(HOLDER)
        for name, each in risks.items():
            shown = _as_shown(each, self._warnings[name].updated(each, now))
            headers[name] = outlook.headers[name].model_copy(update=shown)
        self._compare_with_trajectory(outlook, risk.expected_nm3, now)
        warning = self._warnings[HOLDER].updated(risk, now) or self._sure_loss(outlook, shop, now)
        update = _as_shown(risk, warning) | {"headers": outlook.headers | headers}
        return outlook.model_copy(update=update)

    def _compare_with_trajectory(self, outlook: Outlook, expected_nm3: Array, now: float) -> None:
        times = now + 60 * np.arange(1.0, len(expected_nm3) + 1)
        if outlook.limit_chance is None:
            self._trajectory = (times, expected_nm3) if outlook.steered else None
        elif self._trajectory:
            compared = (times >= now + 60 * _SETTLED_MINUTES) & (times <= self._trajectory[0][-1])
            gaps = expected_nm3[compared] - np.interp(times[compared], *self._trajectory)
            holder_range = self._holder.max - self._holder.min
            if gaps.size and abs(gaps.mean()) > _OFF_PATH_SHARE * holder_range:
                self.departures, self._trajectory = self.departures + 1, None

    def _sure_loss(
        self, outlook: Outlook, shop: ShopForecast, now: float
    ) -> tuple[Limit | None, float | None]:
        """The first limit beyond the hour at which the expected loss outweighs the usual error."""
        if outlook.holds:
            return None, None
        horizon, paths = outlook.horizon, shop.errors.paths
        ends = np.array(horizon.period_starts()) + horizon.period_seconds
        leads = np.clip((ends - now) // 60, 1, paths.shape[1]).astype(int) - 1
        more, less = np.quantile(paths[:, leads], (_SURE_SHARE, 1 - _SURE_SHARE), axis=0)
        sides: dict[Limit, tuple[tuple[float, ...], Array]] = {
            "full": (outlook.vent_nm3, more),
            "empty": (outlook.makeup_nm3, -less),
        }
        found = [
            (float(ends[np.flatnonzero(ahead)[0]]), limit)
            for limit, (lost, relief) in sides.items()
            if (ahead := np.array(lost) * (leads >= _SIGHT_MINUTES - 1)).any()
            and (ahead.cumsum() > np.maximum(relief, 0)).any()
        ]
        at, limit = min(found, default=(None, None))
        return limit, at
