"""What `oxyplan schedule` prints."""

import math
from datetime import UTC, datetime, tzinfo
from pathlib import Path

from oxyplan.errors import InputError
from oxyplan.records import iso
from oxyplan.shop.demand import demand_curve
from oxyplan.shop.heats import STAGES
from oxyplan.shop.rules import ShopRules
from oxyplan.shop.schedule import Schedule, TimedTask
from oxyplan_adapters.cli.output import print_json, print_table, say
from oxyplan_adapters.files.heats import HeatReading

_MOST_PERIODS = 100_000
_TASK_KEYS = {"heat", "cast", "stage", "machine", "start", "end", "oxygen_nm3"}


class ScheduleReport:
    def __init__(
        self, schedule: Schedule, rules: ShopRules, period_minutes: int, zone: tzinfo | None
    ) -> None:
        self._schedule, self._rules, self._period_minutes = schedule, rules, period_minutes
        self._zone = zone or UTC
        # Only a task that has really started can lie before minute 0.
        first = min([0, *(task.start for task in schedule.tasks)]) // period_minutes
        periods = math.ceil(schedule.makespan / period_minutes) - first
        if periods > _MOST_PERIODS:
            last = max(schedule.tasks, key=lambda task: task.end)
            raise InputError(
                f"heat {last.heat} ends at minute {last.end:,}, so the schedule spans over "
                f"{_MOST_PERIODS:,} periods; check the release and actual times"
            )
        self._demand_from = first * period_minutes
        start_s = (schedule.origin or 0.0) + 60 * self._demand_from
        self._demand = demand_curve(schedule, rules, start_s, 60 * period_minutes, periods)

    def print_json(self, reading: HeatReading) -> None:
        schedule = self._schedule
        print_json(
            {
                **schedule.model_dump(include={"status", "capacity", "makespan", "waiting"}),
                "notes": self._notes(),
                "times_kept": not self._moves(),
                "late_casts": [
                    {"cast": cast, "minutes": late} for cast, late in schedule.late_casts().items()
                ],
                "origin": None if schedule.origin is None else iso(schedule.origin),
                "tasks": [task.model_dump(include=_TASK_KEYS) for task in schedule.tasks],
                "period_minutes": self._period_minutes,
                "demand_from": self._demand_from,
                "demand": self._demand,
                "columns": reading.columns,
                "assumed": reading.notes,
                "set_aside": [broken.model_dump() for broken in reading.plan.set_aside],
            }
        )

    def print_tables(self, reading: HeatReading) -> None:
        schedule = self._schedule
        for sentence in reading.account():
            say(sentence)
        self._print_heats()
        starts = range(self._demand_from, schedule.makespan, self._period_minutes)
        print_table(
            ["From", "Nm³", "Nm³/h"],
            [
                [self._time(start), f"{nm3:,.0f}", f"{nm3 * 60 / self._period_minutes:,.0f}"]
                for start, nm3 in zip(starts, self._demand, strict=True)
            ],
            title="Oxygen demand",
            text_columns=0,
        )
        if schedule.origin is not None:
            say(f"Times are in {self._zone}, from {self._local(0):%Y-%m-%d %H:%M}.")
        quality = "proved optimal" if schedule.status == "optimal" else "the best found in the time"
        if schedule.levelled:
            quality = "near the file's own times" if self._moves() else "at the file's own times"
        say(
            f"Capacity {schedule.capacity}: makespan {schedule.makespan:,} min + waiting "
            f"{schedule.waiting:,} min = {schedule.makespan + schedule.waiting:,}, {quality}."
        )
        say(f"Oxygen: {sum(self._demand):,.0f} Nm³.")
        for note in self._notes():
            say(note)

    def plot(self, path: Path) -> None:
        from oxyplan_adapters.charts.gantt import draw_schedule
        from oxyplan_adapters.charts.page import save

        origin = None if self._schedule.origin is None else self._local(0)
        curve = self._demand, self._demand_from, self._period_minutes
        save(draw_schedule(self._schedule, self._rules, *curve, origin), path)

    def _moves(self) -> list[int]:
        """The minutes by which tasks were moved from the file's times."""
        tasks = self._schedule.tasks
        moves = (
            t.start - t.listed_start for t in tasks if t.listed_start is not None and not t.started
        )
        return [abs(minutes) for minutes in moves if minutes]

    def _notes(self) -> list[str]:
        schedule, moves = self._schedule, self._moves()
        furthest = max(moves, default=0)
        moved = f"{len(moves):,} of {len(schedule.tasks):,} tasks, by up to {furthest:,} min"
        notes = []
        if moves and schedule.levelled:
            notes.append(f"Capacity {schedule.capacity} delays {moved}.")
        elif moves and schedule.origin is not None:
            notes.append(
                f"The file's times were dropped, and only their order kept: that moves {moved}. "
                "To keep them, add --keep-times."
            )
        notes += (
            f"Cast {cast} is {late:,} min late." for cast, late in schedule.late_casts().items()
        )
        return [*notes, *schedule.notes]

    def _print_heats(self) -> None:
        heats: dict[tuple[str, str], dict[str, TimedTask]] = {}
        for task in sorted(self._schedule.tasks, key=lambda task: task.start):
            heats.setdefault((task.heat, task.cast), {})[task.step] = task
        in_order = sorted(self._schedule.tasks, key=lambda t: (STAGES.index(t.stage), t.visit))
        stages = list(dict.fromkeys(task.step for task in in_order))
        print_table(
            ["Heat", "Cast", *stages],
            [
                [*names, *(self._cell(route.get(stage)) for stage in stages)]
                for names, route in heats.items()
            ],
            title="Machine and start" + (" minute" if self._schedule.origin is None else ""),
            text_columns=2 + len(stages),
        )

    def _cell(self, task: TimedTask | None) -> str:
        return f"{task.machine} {self._time(task.start)}" if task else ""

    def _time(self, minute: int) -> str:
        return str(minute) if self._schedule.origin is None else f"{self._local(minute):%H:%M}"

    def _local(self, minute: int) -> datetime:
        return datetime.fromtimestamp((self._schedule.origin or 0.0) + 60 * minute, self._zone)
