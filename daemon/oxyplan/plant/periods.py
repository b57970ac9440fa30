"""What happened in one finished period. None is a gap."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from oxyplan.plant.accounts import PeriodAccounts
from oxyplan.records import IF_USED, Instant, Record


class HeaderPeriod(Record):
    # None where it stores nothing.
    level_nm3: float | None
    lowest_nm3: float | None
    highest_nm3: float | None
    vented_nm3: float | None
    # All that it lacked, whether liquid gave that or not.
    made_up_nm3: float | None


class LoopAdvice(Record):
    """Means, in Nm³/h or for a furnace as a rate."""

    # Over the time for which there was advice.
    advised: float
    # The measured flow, or the rate in the control system. None where it has no tag for that.
    done: float | None


class PeriodRecord(Record):
    start: Instant
    end: Instant
    # At the period's end.
    level_nm3: float | None
    # At any time in the period. The first release did not record them.
    lowest_nm3: float | None = None
    highest_nm3: float | None = None
    supply_nm3_h: float | None
    demand_nm3_h: float | None
    lost_nm3: float | None
    # The part of that which users went without. Releases up to 0.2.0 did not record it.
    short_nm3: float = 0
    # Supply counted on, less metered demand, less the level's rise: meter errors and leaks.
    unexplained_nm3_h: float | None
    # By user, with a furnace's applied rate divided out.
    base_nm3_h: dict[str, float | None]
    # Shares of the period, averaged over the loops.
    in_control: float
    at_limit: float
    # For a plant with several headers: each of them, and the mean flow of each link between them.
    headers: dict[str, HeaderPeriod] | None = None
    links_nm3_h: dict[str, float] | None = None
    advice: Annotated[dict[str, LoopAdvice], IF_USED] = Field(default_factory=dict)
    # With economics.
    accounts: PeriodAccounts | None = None


def service_factor(periods: Sequence[PeriodRecord], elapsed_seconds: float) -> float:
    """The share of the time that oxyplan was in control. With no record, it was not."""
    recorded = sum(period.end - period.start for period in periods)
    controlled = sum(period.in_control * (period.end - period.start) for period in periods)
    return controlled / max(elapsed_seconds, recorded) if periods else 0.0
