"""Where heats come from: an endless order book, or a given heat plan."""

import csv
import io
from dataclasses import dataclass
from random import Random

from oxyplan.errors import InputError
from oxyplan_adapters.simulator.description import ShopSpec
from oxyplan_adapters.simulator.slips import draw_slips
from oxyplan_adapters.simulator.timetable import CAST_SETUP_MINUTES, CASTER, Job, Timetable

# A blow is this much shorter than its job, and slips about within it.
_SLIP_MINUTES = 6
FEATURES = ("hot_metal_t", "silicon_pct")

_HEATS_PER_CAST = (8, 12)
_CASTING_MINUTES = (42, 48)
# With the casters' pace, this sets the shop's mean demand.
_DEPHOSPHORISED_SHARE = 0.6
_DEGASSED_SHARE = 0.5
# Heats are charged this much earlier than they need be, to ride out queues.
_BUFFER_MINUTES, _BUFFER_MINUTES_WITH_SLIPS = 25, 45
_OXYGEN_NOISE = 0.015


@dataclass(frozen=True)
class _Stage:
    name: str
    machines: tuple[str, ...]
    minutes: tuple[int, int]
    transfer_minutes: int
    nm3_per_minute: int = 0


def _blow(job: Job, random: Random, factor: float = 1.0) -> None:
    job.true_nm3 = job.planned_nm3 * factor * random.gauss(1, _OXYGEN_NOISE)
    slack = min(_SLIP_MINUTES, job.minutes / 2)
    job.blows = [(random.uniform(0, slack), job.minutes - slack)]


class OrderBook:
    """Keeps a shop's casters busy for ever."""

    def __init__(
        self, shop: ShopSpec, random: Random, first_minute: int, *, real_slips: bool = False
    ) -> None:
        self._casters, self._capacity = shop.casters, min(shop.capacities)
        self._dp = _Stage("DP", shop.dephosphorisers, (22, 28), 5, 480)
        self._dc = _Stage("DC", shop.decarburisers, (24, 30), 10, 510)
        self._lf = _Stage("LF", shop.ladle_furnaces, (28, 38), 5)
        self._rh = _Stage("RH", shop.degassers, (16, 24), 5)
        self._random = random
        self._slips_seed = random.random() if real_slips else None
        self._buffer_minutes = _BUFFER_MINUTES_WITH_SLIPS if real_slips else _BUFFER_MINUTES
        self._first_minute = first_minute
        self._heats = self._casts = 0
        self._heats_left = dict.fromkeys(self._casters, 0)
        self._dephosphorised_due = 0.0

    def fill(self, timetable: Timetable, until: int) -> list[Job]:
        """Place new heats until every caster has work up to `until`."""
        jobs: list[Job] = []
        while True:
            slot, caster = min((self._next_slot(timetable, name), name) for name in self._casters)
            if slot >= until:
                return jobs
            jobs += self._place_heat(timetable, caster, slot)

    def _next_slot(self, timetable: Timetable, caster: str) -> int:
        setup = 0 if self._heats_left[caster] else CAST_SETUP_MINUTES
        staggered = self._first_minute + 11 * self._casters.index(caster)
        return max(timetable.free_from(caster) + setup, staggered)

    def _next_cast(self, timetable: Timetable, caster: str) -> str:
        cast = timetable.cast_on(caster)
        if cast is None or not self._heats_left[caster]:
            # The first casts differ in length, so that the casters do not all stop together.
            first = 3 * (self._casters.index(caster) + 1)
            self._heats_left[caster] = self._random.randint(*_HEATS_PER_CAST) if cast else first
            self._casts += 1
            cast = f"C{self._casts:04}"
        self._heats_left[caster] -= 1
        return cast

    def _route(self) -> list[_Stage]:
        route = [self._dc, self._lf]
        if self._random.random() < _DEGASSED_SHARE:
            route.append(self._rh)
        if not self._dp.machines:
            return route
        # Dealt out evenly: by chance alone, a shift's demand would leave the ASUs' range.
        self._dephosphorised_due += _DEPHOSPHORISED_SHARE * self._random.uniform(0.5, 1.5)
        if self._dephosphorised_due < 1:
            return route
        self._dephosphorised_due -= 1
        return [self._dp, *route]

    def _place_heat(self, timetable: Timetable, caster: str, slot: int) -> list[Job]:
        random = self._random
        self._heats += 1
        heat, cast = f"H{self._heats:05}", self._next_cast(timetable, caster)
        tonnes, silicon = round(random.gauss(250, 8), 1), round(random.uniform(0.25, 0.65), 2)
        steps = [(stage, random.randint(*stage.minutes)) for stage in self._route()]
        wanted = slot - self._buffer_minutes - sum(m + stage.transfer_minutes for stage, m in steps)
        jobs: list[Job] = []
        for stage, minutes in steps:
            machine = min(stage.machines, key=timetable.free_from)
            job = Job(heat, cast, stage.name, machine, wanted, minutes, stage.transfer_minutes)
            if self._slips_seed is not None:
                job.other_machines = stage.machines
            if stage.nm3_per_minute:
                job.planned_nm3 = stage.nm3_per_minute * minutes
                _blow(job, random, tonnes / 250 + 0.3 * (silicon - 0.45))
            jobs.append(job)
            wanted += minutes + stage.transfer_minutes
        jobs.append(Job(heat, cast, CASTER, caster, slot, random.randint(*_CASTING_MINUTES), 0))
        if self._slips_seed is not None:
            dice = Random(f"{self._slips_seed} {heat}")
            draw_slips(jobs, dice, opens_cast=cast != timetable.cast_on(caster))
        for previous, job in zip([None, *jobs], jobs, strict=False):
            job.previous = previous
            job.features = dict(zip(FEATURES, (tonnes, silicon), strict=True))
            timetable.place(job, self._capacity)
        return jobs


def given_jobs(text: str, converters: tuple[str, ...], random: Random) -> list[Job]:
    """The jobs of a heat plan whose starts are in minutes."""
    jobs = []
    for line, row in enumerate(csv.DictReader(io.StringIO(text)), start=2):
        try:
            names = row["heat"], row["cast"], row["stage"], row["machine"]
            times = int(row["start"]), int(row["minutes"]), int(row["transfer_minutes"])
            job = Job(*names, *times, planned_nm3=float(row["oxygen_nm3"]), start=times[0])
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"heat plan, line {line}: missing or not a number: {error}") from None
        if job.planned_nm3 and job.machine not in converters:
            raise InputError(f"heat plan, line {line}: the plant has no converter {job.machine}")
        _blow(job, random)
        jobs.append(job)
    last: dict[str, Job] = {}
    for job in sorted(jobs, key=lambda job: job.start):
        job.previous, last[job.heat] = last.get(job.heat), job
    return jobs
