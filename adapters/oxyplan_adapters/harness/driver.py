"""Moves a plant, the clock and the service in step."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from oxyplan.evaluate.policy import SteppedPlant
from oxyplan.service.service import Service
from oxyplan_adapters.clocks import SteppedClock

Plant = TypeVar("Plant", bound=SteppedPlant)

# Training, a plan and its trim each take a cycle. A service that wants more has its turn later.
_MOST_CYCLES_A_STEP = 20


class ServiceDriver(Generic[Plant]):
    """`deliver` brings the service what is new before each cycle: readings, heat plans and prices.

    Unless `shop_follows` is off, the plant's steel shop is handed each schedule in force.
    """

    def __init__(
        self,
        service: Service,
        plant: Plant,
        clock: SteppedClock,
        deliver: Callable[[], Awaitable[None]],
        *,
        shop_follows: bool = True,
    ) -> None:
        self.service, self.plant, self.clock = service, plant, clock
        self._deliver, self._shop_follows = deliver, shop_follows
        self._handed_over: object = None

    def pass_time(self, seconds: float) -> None:
        if seconds:
            self.plant.advance(seconds)
            self.clock.advance(seconds)

    async def advance(self, seconds: float) -> None:
        """Let time pass and run one cycle, without waiting for the solvers."""
        self.pass_time(seconds)
        await self._deliver()
        await self.service.cycle()
        await self.service.finish_writes()
        await self.service.beat()
        if self._shop_follows:
            self._hand_over_schedule()

    async def step(self, seconds: float = 0) -> None:
        """Let time pass, then hold the clock until the service has nothing left to do."""
        await self.advance(seconds)
        for _ in range(_MOST_CYCLES_A_STEP - 1):
            if not (jobs := self.service.jobs):
                break
            if waits := [asyncio.wrap_future(job) for job in jobs if not job.done()]:
                await asyncio.gather(*waits, return_exceptions=True)
            await self.advance(0)

    async def run(self, seconds: float, step_seconds: float = 60) -> None:
        for _ in range(round(seconds / step_seconds)):
            await self.step(step_seconds)

    def _hand_over_schedule(self) -> None:
        schedule = self.service.views.schedules.in_force()
        if schedule is not None and schedule is not self._handed_over:
            self._handed_over = schedule
            self.plant.follow(schedule.to_apply())
