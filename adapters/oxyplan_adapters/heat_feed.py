"""Reads heat plans for the service, and hands it those of the watched file."""

from functools import partial

from oxyplan.safety.audit import SERVICE
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.file_feed import FileFeed
from oxyplan_adapters.files.heats import HeatReading
from oxyplan_adapters.files.watch import FileWatcher
from oxyplan_adapters.heat_reading import read_for_service
from oxyplan_adapters.process.parsing import Parser

_FILE = Actor(SERVICE, Role.MES)


class HeatFeed:
    def __init__(self, config: Config, service: Service) -> None:
        self._actions = service.actions.heats
        self._read = partial(read_for_service, zone=config.plant.zone, form=config.heat_plan)
        self._parser = Parser("heat plan")
        self._feed: FileFeed[HeatReading] | None = None
        if path := config.heat_plan.file:
            self._feed = FileFeed(
                FileWatcher(path),
                parse=partial(self.parse, name=str(path)),
                store=lambda read, modified: self._actions.receive(_FILE, read.plan, modified),
                report=partial(self._actions.report_file, _FILE),
            )

    async def parse(self, data: bytes, name: str) -> HeatReading:
        return await self._parser.parse(partial(self._read, name=name), data)

    async def poll(self) -> None:
        if self._feed:
            await self._feed.poll()
        else:
            self._actions.report_file(_FILE, None)
