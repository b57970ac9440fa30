"""Hands the watched file of power prices to the service."""

from oxyplan.control.audit import SERVICE
from oxyplan.control.roles import Actor, Role
from oxyplan.errors import InputError, StorageError
from oxyplan.plant.power_prices import PriceSpan
from oxyplan.service.service import Service
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.prices import MAX_PRICE_BYTES
from oxyplan_adapters.files.watch import FileWatcher, NoAnswerError, PatientWatcher

_FILE = Actor(SERVICE, Role.ADMIN)
_HUNG_SECONDS = 10


class PriceFeed:
    def __init__(self, config: Config, service: Service) -> None:
        self._actions = service.actions.prices
        self._watcher: PatientWatcher[list[PriceSpan]] | None = None
        if (economics := config.economics) and (path := economics.power_price_file):

            def parse(data: bytes, _modified: float) -> list[PriceSpan]:
                return economics.read_prices(data, str(path), config.plant.zone).spans

            self._watcher = PatientWatcher(FileWatcher(path, parse, MAX_PRICE_BYTES))
        self._is_sound = False
        self._unstored: list[PriceSpan] | None = None

    async def poll(self) -> None:
        try:
            if self._watcher is None:
                self._actions.forget_file(_FILE)
                return
            self._unstored = await self._watcher.poll(_HUNG_SECONDS) or self._unstored
            if self._unstored:
                self._actions.accept(_FILE, self._unstored)
                self._unstored, self._is_sound = None, True
        except NoAnswerError as error:
            self._actions.report_file(_FILE, str(error))
        except InputError as error:
            self._is_sound = False
            self._actions.report_file(_FILE, str(error))
        except StorageError:
            pass  # it has its own alarm, and the next poll tries again
        else:
            if self._is_sound:
                self._actions.report_file(_FILE, None)
