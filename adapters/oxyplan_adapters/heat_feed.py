"""Reads heat plans for the service, and hands it those of the watched file."""

from functools import partial
from typing import NamedTuple

from oxyplan.errors import InputError, SolverError, StorageError
from oxyplan.safety.audit import SERVICE
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan.shop.heats import HeatPlan
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.heats import HeatReading
from oxyplan_adapters.files.watch import FileWatcher, NoAnswerError, PatientWatcher
from oxyplan_adapters.heat_reading import read_for_service
from oxyplan_adapters.process.parsing import Parser

_FILE = Actor(SERVICE, Role.MES)
_HUNG_SECONDS = 10


class _SavedFile(NamedTuple):
    content: bytes | HeatPlan
    modified: float


class HeatFeed:
    def __init__(self, config: Config, service: Service) -> None:
        self._actions = service.actions.heats
        self._read = partial(read_for_service, zone=config.plant.zone, form=config.heat_plan)
        self._parser = Parser("heat plan")
        self._path = path = config.heat_plan.file
        self._watcher = PatientWatcher(FileWatcher(path, _SavedFile)) if path else None
        # It outlasts a poll that is cancelled or finds the disk full.
        self._unstored: _SavedFile | None = None
        # Until the file's first reading, an alarm from before the start stands.
        self._is_judged = path is None
        self._fault: str | None = None

    async def parse(self, data: bytes, name: str) -> HeatReading:
        return await self._parser.parse(partial(self._read, name=name), data)

    async def poll(self) -> None:
        try:
            if self._watcher:
                self._unstored = await self._watcher.poll(_HUNG_SECONDS) or self._unstored
            if self._unstored:
                await self._hand_over(*self._unstored)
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

    async def _hand_over(self, content: bytes | HeatPlan, modified: float) -> None:
        if isinstance(content, bytes):
            content = (await self.parse(content, str(self._path))).plan
            self._unstored = _SavedFile(content, modified)
        self._actions.receive(_FILE, content, modified)
