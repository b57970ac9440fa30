"""The risk that is observed under recorded protection, and under the paper's √t budget."""

import numpy as np

from oxyplan.forecast.protection import recorded_protection
from oxyplan.optimise.plan.protection import budget, budgeted
from oxyplan.plant.case import Asu, Case, Gasholder, Scenario
from oxyplan_adapters.cli.output import print_table, progress, say
from tests.support import demand_errors
from tests.support.demand_errors import DEMAND_NM3, PERIODS, observed_risk

SHIFTS = 4000
FIRST_JUDGED = 20
SHIFTS_PER_UPDATE = 20
RISKS = (0.02, 0.1, 0.2)
FAMILIES = (
    demand_errors.independent,
    demand_errors.persistent,
    demand_errors.one_sided,
    demand_errors.with_stoppages,
)


def papers_protection(risk):
    """With the default deviation, 5 %, which is two standard deviations of a period's error."""
    case = Case(
        asus=(Asu(name="ASU", min=0, max=2 * DEMAND_NM3, ramp=DEMAND_NM3),),
        gasholder=Gasholder(min=0, max=60_000, target=30_000, level=30_000),
        furnaces=(),
        other=(DEMAND_NM3,) * PERIODS,
        scenarios=(Scenario(name="idle", demand=(0,) * PERIODS),),
        risk=risk,
    )
    return budgeted(case.deviation * np.array(case.other), budget(case))


def walked_protections(errors, risk):
    """Each shift's Δ comes from earlier shifts only."""
    known = range(FIRST_JUDGED, len(errors), SHIFTS_PER_UPDATE)
    updates = [recorded_protection(errors[max(n - 180, 0) : n], risk, PERIODS) for n in known]
    return np.repeat(updates, SHIFTS_PER_UPDATE, axis=0)


def cells(errors, protections):
    risks = observed_risk(errors[FIRST_JUDGED:], protections)
    last_nm3 = np.atleast_2d(protections)[:, -1].mean()
    return f"{risks.mean():.1%}", f"{risks[-1]:.1%}", f"{last_nm3:,.0f}"


def main():
    rows = []
    with progress("Simulated shifts") as advance:
        for family in FAMILIES:
            errors = family(np.random.default_rng(1), SHIFTS)
            for risk in RISKS:
                advance(len(rows), len(FAMILIES) * len(RISKS))
                recorded = cells(errors, walked_protections(errors, risk))
                papers = cells(errors, papers_protection(risk))
                rows.append((family.__name__, f"{risk:.0%}", *recorded, *papers))
    parts = ("mean", "at end", "Δ Nm³")
    headers = [f"{method}\n{part}" for method in ("record", "√t") for part in parts]
    print_table(("errors", "risk", *headers), rows, title=f"Observed risk in {SHIFTS:,} shifts")
    say("The mean is over the periods. Δ is the last period's.")


if __name__ == "__main__":
    main()
