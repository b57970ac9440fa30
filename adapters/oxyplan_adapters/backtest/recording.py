"""What a plant drew, minute by minute, and what its heat plan said."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace

import numpy as np

from oxyplan.evaluate.conditions import MINUTE as MINUTE
from oxyplan.plant.site import Site
from oxyplan.plant.totals import Floats
from oxyplan.shop.heat_log import Revision

DAY_MINUTES = 24 * 60
_TIMES = ("issued", "start", "release", "actual_start", "actual_end")


@dataclass(frozen=True)
class Recording:
    start: float
    # Nm³/h for each furnace (at rate 1), user and converter. NaN is a gap.
    flows: dict[str, Floats]
    # In order of issue. None for a plant with no heat plan.
    log: list[Revision] | None = None
    # How the plant was run, as far as that was recorded. By name: furnaces' rates, and the flows of
    # ASUs, links, vents, the vaporiser and the liquefier. By signal key: levels as minutes start.
    operated: dict[str, Floats] = field(default_factory=dict)

    @property
    def minutes(self) -> int:
        return max(map(len, self.flows.values()), default=0)

    @property
    def end(self) -> float:
        return self.start + MINUTE * self.minutes

    def minute_of(self, time: float) -> int:
        return int((time - self.start) // MINUTE)

    def before(self, time: float) -> "Recording":
        minutes, log = self.minute_of(time), self.log
        return Recording(
            self.start,
            {name: flows[:minutes] for name, flows in self.flows.items()},
            log and log[: bisect_left(log, time, key=lambda row: row.issued)],
        )

    def moved(self, seconds: float) -> "Recording":
        """The same days, that much later."""

        def later(row: Revision) -> Revision:
            times = {name: getattr(row, name) for name in _TIMES}
            return row._replace(**{n: t + seconds for n, t in times.items() if t is not None})

        return replace(
            self, start=self.start + seconds, log=self.log and list(map(later, self.log))
        )

    def demand(self, site: Site) -> dict[str, Floats]:
        """The flows with no gaps."""
        converters = {converter.name for converter in site.converters}
        return {
            name: bridged(self.flows[name], nominal, steady=name not in converters)
            for name, nominal in _nominal_flows(site).items()
        }

    def last_day_nm3_h(self, site: Site) -> dict[str, float]:
        """Each consumer's mean over the last day, or its nominal flow where nothing is known."""
        means = _nominal_flows(site)
        for name, flows in self.flows.items():
            day = flows[-DAY_MINUTES:]
            if not np.isnan(day).all():
                means[name] = float(np.nanmean(day))
        return means

    def last_minute_nm3_h(self, site: Site) -> dict[str, float]:
        """Each consumer's, with gaps filled."""
        if not self.minutes:
            return _nominal_flows(site)
        days = {name: flows[-2 * DAY_MINUTES :] for name, flows in self.flows.items()}
        return {name: float(f[-1]) for name, f in Recording(0, days).demand(site).items()}


def _nominal_flows(site: Site) -> dict[str, float]:
    shop = {c.name: site.steel_shop.nominal_nm3_h / len(site.converters) for c in site.converters}
    return {user.name: user.nominal_nm3_h for user in (*site.furnaces, *site.users)} | shop


def bridged(flows: Floats, otherwise: float, *, steady: bool) -> Floats:
    """Gaps filled from the past alone: by the last reading if `steady`, else the day's mean."""
    known = ~np.isnan(flows)
    last = np.maximum.accumulate(np.where(known, np.arange(1, len(flows) + 1), 0))
    if steady:
        return np.append(otherwise, flows)[last]
    totals, counts = (np.append(0, np.cumsum(each)) for each in (np.nan_to_num(flows), known))
    first = np.maximum(last - DAY_MINUTES, 0)
    means = (totals[last] - totals[first]) / np.maximum(counts[last] - counts[first], 1)
    return np.where(known, flows, np.where(last > 0, means, otherwise))
