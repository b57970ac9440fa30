"""Runs an assembled service until it is told to stop."""

import asyncio
import logging
import signal
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import asynccontextmanager, closing, suppress
from typing import Any

from oxyplan.errors import OxyplanError
from oxyplan.ports import Clock, PlantLink
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.process import systemd
from oxyplan_adapters.sqlite.state.retention import StateRetention
from oxyplan_adapters.web.server import AddressBusyError, web_server
from oxyplan_adapters.wiring import Assembly, assemble, opcua_link

log = logging.getLogger(__name__)

_LONGEST_CYCLE_SECONDS = 0.5
_CYCLES_PER_PERIOD = 10
_FILE_POLL_SECONDS = 0.5
_PRUNE_SECONDS = 60
_FIRST_LOOK_SECONDS = 5


class Shutdown:
    """Set by SIGTERM or Ctrl-C. Work in hand is finished, so that no write is cut in half."""

    def __init__(self) -> None:
        self._event = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._event.set)

    @property
    def requested(self) -> bool:
        return self._event.is_set()

    async def repeat(self, work: Callable[[], Awaitable[object]], seconds: float) -> None:
        """Keep time from start to start."""
        while not self.requested:
            due = time.monotonic() + seconds
            await work()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._event.wait(), max(0.001, due - time.monotonic()))


@asynccontextmanager
async def in_background(work: Coroutine[Any, Any, None]) -> AsyncIterator[None]:
    """If the work fails, so does the block: nothing dies quietly."""
    try:
        async with asyncio.TaskGroup() as group:
            task = group.create_task(work)
            yield
            task.cancel()
    except* OxyplanError as errors:
        raise errors.exceptions[0] from None


async def _first_look_at_heats(assembly: Assembly[PlantLink]) -> None:
    """A file is taken once two polls agree. Without this, every first cycle would miss it."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_FIRST_LOOK_SECONDS):
            await asyncio.gather(assembly.heat_feed.poll(), assembly.price_feed.poll())
            await asyncio.sleep(_FILE_POLL_SECONDS / 2)
            await asyncio.gather(assembly.heat_feed.poll(), assembly.price_feed.poll())


def state_retention(config: Config, clock: Clock) -> StateRetention:
    return StateRetention(
        config.storage.directory,
        clock,
        routine_days=config.storage.state_days,
        heat_log_days=config.forecast.history_days,
    )


async def serve(config: Config) -> None:
    try:
        await _serve(config)
    except AddressBusyError as error:
        # Not as a wrong configuration, which systemd never tries again.
        raise OxyplanError(str(error)) from None


async def _serve(config: Config) -> None:
    clock, shutdown = WallClock(), Shutdown()
    with (
        assemble(config, clock, opcua_link(config, clock)) as assembly,
        closing(state_retention(config, clock)) as retention,
    ):
        service = assembly.service

        async def cycle() -> None:
            await service.cycle()
            systemd.notify("WATCHDOG=1")

        async def prune() -> None:
            retention.prune()

        pace = min(_LONGEST_CYCLE_SECONDS, config.plant.period_seconds / _CYCLES_PER_PERIOD)
        async with web_server(assembly) as url, in_background(assembly.link.run()):
            log.info("the console is at %s", url)
            if not assembly.users.everyone():
                log.warning("nobody can sign in yet; add a user with `oxyplan user add`")
            await _first_look_at_heats(assembly)
            systemd.notify("READY=1")
            await asyncio.gather(
                shutdown.repeat(cycle, pace),
                shutdown.repeat(service.beat, config.control.heartbeat_seconds),
                shutdown.repeat(assembly.heat_feed.poll, _FILE_POLL_SECONDS),
                shutdown.repeat(assembly.price_feed.poll, _FILE_POLL_SECONDS),
                shutdown.repeat(prune, _PRUNE_SECONDS),
            )
            systemd.notify("STOPPING=1")
            await service.finish_writes()
        service.note_shutdown()
