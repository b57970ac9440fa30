"""What a finished period cost, as it is stored."""

from collections.abc import Iterable
from typing import Self

from oxyplan.records import Record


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

    @classmethod
    def total(cls, accounts: Iterable["Account"]) -> Self:
        parts = list(accounts)
        return cls(**{key: sum(getattr(each, key) for each in parts) for key in cls.model_fields})


class PeriodAccounts(Record):
    currency: str
    actual: Account
    # An estimate, on the same demand.
    level_controller: Account


def compared(actual: Account, level_controller: Account) -> dict[str, float]:
    """Both accounts as one flat row."""
    rival = {f"level_controller_{key}": value for key, value in level_controller}
    return dict(actual) | rival | {"saved": level_controller.cost - actual.cost}
