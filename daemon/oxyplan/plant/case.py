"""The case: the one frozen input of a plan. Volumes are Nm³, flows Nm³ per period."""

from oxyplan.records import Fraction, Name, NonNegative, Positive, Record


class Asu(Record):
    name: Name
    min: NonNegative
    max: NonNegative
    ramp: NonNegative
    load: NonNegative | None = None
    # Share of `max` on offer in each period; 0 is an outage.
    availability: tuple[Fraction, ...] | None = None
    # Loads that are not the plan's to choose (an override, a local loop); None leaves a period free.
    fixed: tuple[NonNegative | None, ...] | None = None


class Gasholder(Record):
    min: NonNegative
    max: NonNegative
    target: NonNegative
    level: NonNegative


class Furnace(Record):
    name: Name
    min_rate: NonNegative
    max_rate: NonNegative
    rate_step: NonNegative = 0.02
    demand: tuple[NonNegative, ...]
    rate: NonNegative | None = None
    deviation: Fraction | None = None
    fixed: tuple[NonNegative | None, ...] | None = None


class Scenario(Record):
    name: Name
    demand: tuple[NonNegative, ...]
    deviation: Fraction | None = None
    makespan: NonNegative | None = None
    waiting: NonNegative | None = None


class Weights(Record):
    production: NonNegative = 1
    deviation: NonNegative = 2
    imbalance: NonNegative = 20


class Case(Record):
    name: Name = "case"
    period_minutes: Positive = 15
    asus: tuple[Asu, ...]
    gasholder: Gasholder
    furnaces: tuple[Furnace, ...]
    other: tuple[NonNegative, ...]
    other_deviation: Fraction | None = None
    scenarios: tuple[Scenario, ...]
    deviation: Fraction = 0.05
    risk: Fraction = 0.1
    budget_cap: Fraction = 0.4
    weights: Weights = Weights()
    # Cost of making one Nm³ in each period, in the units of weights.production.
    tariff: tuple[float, ...] | None = None
    # Protection sized from the record of errors. It replaces the √t budget.
    protection: tuple[NonNegative, ...] | None = None
    # Plant time at which each period starts, for explanations ("14:15").
    period_labels: tuple[Name, ...] | None = None

    @property
    def periods(self) -> int:
        return len(self.other)
