"""The steel shop, which is also its own MES."""

import csv
import io
import math
from collections.abc import Mapping
from random import Random
from typing import NamedTuple

from oxyplan.records import iso
from oxyplan_adapters.simulator.description import ShopSpec
from oxyplan_adapters.simulator.orders import FEATURES, OrderBook, given_jobs
from oxyplan_adapters.simulator.paper import PAPER
from oxyplan_adapters.simulator.timetable import CASTER, Job, Timetable

_WARM_UP_MINUTES = 8 * 60
# Casting comes about two hours after blowing, so the converters' work is known 12 hours ahead.
_CASTING_AHEAD_MINUTES = 14 * 60
_KEPT_MINUTES = 3 * 60
_ROLL_MINUTES = 60
# With real slips, the shop takes stock this often.
_STOCKTAKING_MINUTES = 5
# After a broken cast, the next one is brought forward with at least this much notice.
_NOTICE_MINUTES = 60
_COLUMNS = (
    *("heat", "cast", "stage", "machine", "start", "minutes", "transfer_minutes", "oxygen_nm3"),
    *("release", "actual_start", "actual_end"),
)


class Blow(NamedTuple):
    converter: str
    start: float
    end: float
    nm3_per_second: float


class ListedTask(NamedTuple):
    """A row of the heat plan. Times are seconds since 1970."""

    heat: str
    cast: str
    stage: str
    machine: str
    start: float
    minutes: int
    transfer_minutes: int
    oxygen_nm3: float
    release: float | None
    actual_start: float | None
    actual_end: float | None
    features: dict[str, float]


class Shop:
    def __init__(
        self,
        start: float,
        random: Random,
        heat_plan_csv: str | None = None,
        *,
        real_slips: bool = False,
        spec: ShopSpec = PAPER.shop,
    ) -> None:
        self._real_slips = real_slips
        self._spec = spec
        self._capacity = spec.capacities[0]
        self._edits = 0
        self._revision, self._revised_at = 0, (0, 0)
        self._jobs: list[Job] = []
        self._blowing: list[Job] = []
        self._told: dict[Job, tuple[object, ...]] = {}
        self._orders: OrderBook | None = None
        if heat_plan_csv is None:
            self._origin = start // 60 * 60
            self._minute = (start - self._origin) / 60
            self._orders = OrderBook(spec, random, -_WARM_UP_MINUTES, real_slips=real_slips)
            self._timetable = Timetable(-2 * _WARM_UP_MINUTES)
            self._roll(self._orders, 0)
            for job in filter(self._begun, self._jobs):
                job.true_minutes, job.late_minutes, job.breaks_cast = None, 0, False
        else:
            self._origin, self._minute = start, 0.0
            self._jobs = given_jobs(heat_plan_csv, spec.converters, random)
            self._retime()

    def run(self, until: float) -> list[Blow]:
        """Work on to `until`. Returns the parts of blows that fell in this step."""
        end, blows = (until - self._origin) / 60, []
        while self._real_slips:
            stocktaking = (self._minute // _STOCKTAKING_MINUTES + 1) * _STOCKTAKING_MINUTES
            if stocktaking > end:
                break
            blows += self._work(stocktaking)
            self._take_stock()
        return blows + self._work(end)

    def _work(self, end: float) -> list[Blow]:
        begin = self._minute
        if self._orders and end // _ROLL_MINUTES > begin // _ROLL_MINUTES:
            self._roll(self._orders, math.ceil(end))
        self._minute = end
        blows = []
        for job in self._blowing:
            if job.start >= end:
                break
            for after, minutes in job.blows if job.end > begin else ():
                low, high = max(job.start + after, begin), min(job.start + after + minutes, end)
                if low < high:
                    rate = job.true_nm3 / sum(length for _, length in job.blows) / 60
                    blows.append(Blow(job.machine, self._time(low), self._time(high), rate))
        return blows

    def _take_stock(self) -> None:
        """Learn of the slips that show before the next stocktaking, and plan around them."""
        soon, learnt = self._minute + _STOCKTAKING_MINUTES, False
        for job in self._jobs:
            if job.late_minutes and job.start - job.notice_minutes < soon:
                minutes, job.late_minutes, learnt = job.late_minutes, 0, True
                self._start_late(job, minutes)
            elif job.true_minutes and job.start + min(job.minutes, job.true_minutes) <= soon:
                overrun, learnt = job.true_minutes - job.minutes, True
                job.minutes, job.true_minutes = job.true_minutes, None
                if job.stage == CASTER:
                    self._shift(job, overrun)
                if job.breaks_cast:
                    self._break_off(job)
        if learnt:
            self._retime()

    def _start_late(self, first: Job, minutes: int) -> None:
        casting = next((j for j in self._jobs if (j.heat, j.stage) == (first.heat, CASTER)), None)
        if casting and not self._begun(first):
            for job in self._jobs:
                if job.cast == first.cast:
                    job.wanted = job.start
            self._shift(casting, minutes)
            first.release = first.start

    def _break_off(self, last: Job) -> None:
        """The heats already charged are still cast. The rest of the cast is struck out."""
        struck_out = {job.heat for job in self._uncharged() if job.cast == last.cast}
        castings = [job for job in self._jobs if job.machine == last.machine]
        idle = sum(job.minutes for job in castings if job.heat in struck_out)
        self._jobs = [job for job in self._jobs if job.heat not in struck_out]
        self._shift(last, -idle, _NOTICE_MINUTES)

    def _shift(self, casting: Job, minutes: int, notice_minutes: int = 0) -> None:
        """Move the uncharged heats of a caster, from this casting on, in the converters' queues."""
        later = {
            j.heat for j in self._jobs if j.machine == casting.machine and j.start >= casting.start
        }
        heats = later & {job.heat for job in self._uncharged()}
        jobs = [job for job in self._jobs if job.heat in heats]
        if minutes < 0 and jobs:
            room = min(job.start for job in jobs) - math.ceil(self._minute) - notice_minutes
            minutes = max(minutes, -max(room, 0))
        for job in jobs:
            job.start, job.wanted = job.start + minutes, job.wanted + minutes
            if job.release is not None:
                job.release += minutes

    def set_capacity(self, capacity: int) -> None:
        if capacity != self._capacity:
            self._capacity = capacity
            self._retime()

    def follow(self, times: Mapping[tuple[str, str], float]) -> None:
        for job in self._jobs:
            if (time := times.get((job.heat, job.stage))) is not None and not self._begun(job):
                job.wanted, job.followed = round((time - self._origin) / 60), True
        self._retime()

    def delay(self, minutes: int) -> None:
        waiting = {job.heat for job in self._uncharged()}
        for job in self._jobs:
            if job.heat in waiting:
                job.wanted = job.start + minutes
                if job.previous is None:
                    job.release = job.wanted
        self._retime()

    def delay_cast(self, minutes: int) -> str | None:
        waiting = self._uncharged()
        begun = {job.cast for job in self._jobs if self._begun(job)}
        first = min(
            (j for j in waiting if j.cast not in begun), key=lambda j: j.start, default=None
        )
        if first is None:
            return None
        self._start_late(first, minutes)
        self._retime()
        return first.cast

    def cancel(self) -> str | None:
        first = min(self._uncharged(), key=lambda job: job.start, default=None)
        if first is None:
            return None
        self._jobs = [job for job in self._jobs if job.heat != first.heat]
        self._retime()
        return first.heat

    @property
    def revision(self) -> int:
        events = sum(self._begun(job) + (job.end <= self._minute) for job in self._jobs)
        if (self._edits, events) != self._revised_at:
            self._revision, self._revised_at = self._revision + 1, (self._edits, events)
        return self._revision

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(_COLUMNS + FEATURES if self._orders else _COLUMNS)
        for task in self.listed():
            progress = task.release, task.actual_start, task.actual_end
            writer.writerow(
                [
                    *(task.heat, task.cast, task.stage, task.machine, iso(task.start)),
                    *(task.minutes, task.transfer_minutes, f"{task.oxygen_nm3:.10g}"),
                    *("" if time is None else iso(time) for time in progress),
                    *task.features.values(),
                ]
            )
        return text.getvalue()

    def listed(self) -> list[ListedTask]:
        return [self._row(job) for job in self._jobs]

    def changes(self) -> tuple[list[ListedTask], list[ListedTask]]:
        """Since the last call: the rows that are new or differ, and those that were struck out."""
        before, self._told, now, changed = self._told, {}, self._minute, []
        for job in self._jobs:
            listed = job.start, job.end, job.cast, job.machine, job.release
            facts = listed, job.start < now, job.end <= now
            self._told[job] = facts
            if before.pop(job, None) != facts:
                changed.append(self._row(job))
        struck_out = (self._row(job) for job, facts in before.items() if not facts[-2])
        return changed, [row._replace(actual_start=None, actual_end=None) for row in struck_out]

    def _row(self, job: Job) -> ListedTask:
        start = self._time(job.start)
        return ListedTask(
            *(job.heat, job.cast, job.stage, job.machine, start, job.end - job.start),
            *(job.transfer_minutes, job.planned_nm3),
            None if job.release is None else self._time(job.release),
            start if self._begun(job) else None,
            self._time(job.end) if job.end <= self._minute else None,
            job.features,
        )

    def _time(self, minute: float) -> float:
        return self._origin + 60 * minute

    def _begun(self, job: Job) -> bool:
        return job.start < self._minute

    def _uncharged(self) -> list[Job]:
        """The first job of each heat that has not begun."""
        return [job for job in self._jobs if job.previous is None and not self._begun(job)]

    def _roll(self, orders: OrderBook, minute: int) -> None:
        self._jobs += orders.fill(self._timetable, minute + _CASTING_AHEAD_MINUTES)
        self._timetable.move_on(minute)
        long_ago = self._minute - _KEPT_MINUTES
        gone = {job.heat for job in self._jobs if job.stage == CASTER and job.end < long_ago}
        self._jobs = [job for job in self._jobs if job.heat not in gone]
        if self._capacity < min(self._spec.capacities):
            self._retime()
        self._note_edit()

    def _retime(self) -> None:
        self._timetable = Timetable(math.ceil(self._minute))
        # In a timetable that can be run, the order of starts respects every heat and machine.
        for job in sorted(self._jobs, key=lambda job: job.start):
            if self._begun(job):
                self._timetable.keep(job)
            else:
                self._timetable.place(job, self._capacity)
        self._note_edit()

    def _note_edit(self) -> None:
        self._edits += 1
        self._blowing = sorted((j for j in self._jobs if j.true_nm3), key=lambda job: job.start)
