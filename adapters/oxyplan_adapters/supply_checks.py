"""What `oxyplan check` says of floors and of contracts for bought oxygen."""

from collections.abc import Iterator

from oxyplan.plant.site import Site
from oxyplan_adapters.findings import Finding


def check_supply(site: Site) -> Iterator[Finding]:
    """Each is set against the users' nominal flows, so that a figure in the wrong unit shows."""
    users = (user.nominal_nm3_h for user in site.users)
    demand = sum(site.stoppable_users.values()) + sum(users)
    lowest = sum(asu.min_nm3_h for asu in site.asus)

    def finding(subject: str, detail: str, least: float, key: str) -> Finding:
        if not least > max(demand, lowest) or not demand:
            return Finding(subject, "ok", detail, "")
        detail += f", which is more than the users' nominal {demand:,.0f} Nm³/h"
        return Finding(subject, "warning", detail, f"Check {key}.")

    for gas in site.floors:
        least = _least_oxygen_nm3_h(site, gas)
        detail = f"with all ASUs running, it takes at least {least:,.0f} Nm³/h of oxygen"
        yield finding(f"floor for {gas}", detail, least, f"floors.{gas} and the ASUs' yields")
    for asu in site.asus:
        costs = site.economics.asus[asu.name] if site.economics else None
        if costs and costs.take_or_pay_nm3_h:
            least = lowest + max(0.0, costs.take_or_pay_nm3_h - asu.min_nm3_h)
            detail = f"with the other ASUs at their lowest, {least:,.0f} Nm³/h are paid for"
            key = f"economics.asus.{asu.name}.take_or_pay_nm3_h"
            yield finding(f"take-or-pay of {asu.name}", detail, least, key)


def _least_oxygen_nm3_h(site: Site, gas: str) -> float:
    """From their lowest loads, the ASUs with the best yields are raised first."""
    oxygen = sum(asu.min_nm3_h for asu in site.asus)
    makers = sorted((a for a in site.asus if gas in a.yields), key=lambda a: -a.yields[gas])
    lacking = site.floors[gas] - sum(asu.yields[gas] * asu.min_nm3_h for asu in makers)
    for asu in makers:
        more = min(max(lacking, 0.0) / asu.yields[gas], asu.max_nm3_h - asu.min_nm3_h)
        oxygen, lacking = oxygen + more, lacking - more * asu.yields[gas]
    return oxygen
