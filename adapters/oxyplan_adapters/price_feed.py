"""Hands the watched file of power prices to the service."""

from contextlib import suppress
from functools import partial

from oxyplan.errors import StorageError
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.file_feed import FileFeed
from oxyplan_adapters.files.prices import MAX_PRICE_BYTES, PriceList
from oxyplan_adapters.files.watch import FileWatcher
from oxyplan_adapters.process.parsing import Parser

_FILE = Actor(SERVICE, Role.ADMIN)


class PriceFeed:
    def __init__(self, config: Config, service: Service) -> None:
        self._actions = service.actions.prices
        self._feed: FileFeed[PriceList] | None = None
        if (economics := config.economics) and (path := economics.power_price_file):
            read = partial(economics.read_prices, name=str(path), zone=config.plant.zone)
            self._feed = FileFeed(
                FileWatcher(path, MAX_PRICE_BYTES),
                parse=partial(Parser("prices").parse, read),
                store=lambda prices, _modified: self._actions.accept(_FILE, prices.spans),
                report=partial(self._actions.report_file, _FILE),
            )

    async def poll(self) -> None:
        if self._feed:
            await self._feed.poll()
        else:
            with suppress(StorageError):  # it has its own alarm, and the next poll tries again
                self._actions.forget_file(_FILE)
