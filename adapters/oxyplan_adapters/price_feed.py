"""Hands the watched file of power prices to the service."""

from functools import partial
from typing import NamedTuple

from oxyplan.errors import InputError, SolverError, StorageError
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.prices import MAX_PRICE_BYTES, PriceList
from oxyplan_adapters.files.watch import FileWatcher, NoAnswerError, PatientWatcher
from oxyplan_adapters.process.parsing import Parser

_FILE = Actor(SERVICE, Role.ADMIN)
_HUNG_SECONDS = 10


class _SavedFile(NamedTuple):
    content: bytes
    modified: float


class PriceFeed:
    def __init__(self, config: Config, service: Service) -> None:
        self._actions = service.actions.prices
        self._watcher: PatientWatcher[_SavedFile] | None = None
        if (economics := config.economics) and (path := economics.power_price_file):
            self._watcher = PatientWatcher(FileWatcher(path, _SavedFile, MAX_PRICE_BYTES))
            self._read = partial(economics.read_prices, name=str(path), zone=config.plant.zone)
        self._parser = Parser("prices")
        # It outlasts a poll that is cancelled or finds the disk full.
        self._unstored: bytes | PriceList | None = None
        # Until the file's first reading, an alarm from before the start stands.
        self._is_judged = False
        self._fault: str | None = None

    async def poll(self) -> None:
        try:
            if self._watcher is None:
                self._actions.forget_file(_FILE)
                return
            if saved := await self._watcher.poll(_HUNG_SECONDS):
                self._unstored = saved.content
            if isinstance(self._unstored, bytes):
                self._unstored = await self._parser.parse(self._read, self._unstored)
            if self._unstored:
                self._actions.accept(_FILE, self._unstored.spans)
                self._unstored, self._is_judged, self._fault = None, True, None
        except NoAnswerError as error:
            self._actions.report_file(_FILE, str(error))
            return
        except (InputError, SolverError) as error:
            self._unstored, self._is_judged, self._fault = None, True, str(error)
        except StorageError:
            return  # it has its own alarm, and the next poll tries again
        if self._is_judged:
            self._actions.report_file(_FILE, self._fault)
