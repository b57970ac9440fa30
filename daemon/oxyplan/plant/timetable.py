"""When a job with a cron hour field is next due, in plant time."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from apscheduler.triggers.cron import CronTrigger


class Timetable:
    """Raises ValueError for a bad field.

    The trigger sees only the wall clock's digits. Given the real zone, it fires twice in
    autumn's repeated hour, and skips a midnight after the change in spring.
    """

    def __init__(self, hours: str) -> None:
        self._trigger = CronTrigger(hour=hours, timezone=UTC)

    def next_after(self, now: float, zone: ZoneInfo) -> float:
        wall = datetime.fromtimestamp(now, zone).replace(tzinfo=UTC, fold=0)
        while True:
            wall = self._trigger.get_next_fire_time(None, wall + timedelta(seconds=1))
            due: float = wall.replace(tzinfo=zone).timestamp()
            if due > now:
                return due
