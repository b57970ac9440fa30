"""What a finished period cost, as it is stored."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Annotated, Self

from oxyplan.records import IF_USED, Record


class Account(Record):
    power_kwh: float = 0
    vented_nm3: float = 0
    liquid_used_nm3: float = 0
    liquid_made_nm3: float = 0
    cost: float = 0
    # The parts of the cost, as in a plan's. One that is below zero is a gain.
    power_cost: float = 0
    liquid_cost: float = 0
    furnace_cost: float = 0
    delay_cost: float = 0
    holder_cost: float = 0
    # None for a plant that buys no oxygen.
    bought_cost: Annotated[float | None, IF_USED] = None

    @classmethod
    def total(cls, accounts: Iterable["Account"]) -> Self:
        sums: dict[str, float] = defaultdict(float)
        for account in accounts:
            for key, value in account:
                if value is not None:
                    sums[key] += value
        return cls(**sums)


class PeriodAccounts(Record):
    currency: str
    actual: Account
    # An estimate, on the same demand.
    level_controller: Account


def compared(actual: Account, level_controller: Account) -> dict[str, float]:
    """Both accounts as one flat row."""
    rival = {
        f"level_controller_{key}": value for key, value in level_controller.model_dump().items()
    }
    return actual.model_dump() | rival | {"saved": level_controller.cost - actual.cost}
