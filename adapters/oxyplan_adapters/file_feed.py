"""Hands each new version of a watched file to the service, and reports what is wrong with it."""

from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from oxyplan.errors import InputError, SolverError, StorageError
from oxyplan_adapters.files.watch import FileWatcher, NoAnswerError, PatientWatcher, SavedFile

Content = TypeVar("Content")

_HUNG_SECONDS = 10


class FileFeed(Generic[Content]):
    """`store` is also given the time when the file was saved, and `report` its fault or None."""

    def __init__(
        self,
        watcher: FileWatcher,
        parse: Callable[[bytes], Awaitable[Content]],
        store: Callable[[Content, float], object],
        report: Callable[[str | None], None],
    ) -> None:
        self._watcher = PatientWatcher(watcher)
        self._parse, self._store, self._report = parse, store, report
        # These outlast a poll that is cancelled or finds the disk full.
        self._unstored: SavedFile | None = None
        self._parsed: Content | None = None
        # Until the file's first reading, an alarm from before the start stands.
        self._is_judged = False
        self._fault: str | None = None

    async def poll(self) -> None:
        try:
            if saved := await self._watcher.poll(_HUNG_SECONDS):
                self._unstored, self._parsed = saved, None
            if self._unstored:
                if self._parsed is None:
                    self._parsed = await self._parse(self._unstored.content)
                self._store(self._parsed, self._unstored.modified)
                self._finish(fault=None)
        except NoAnswerError as error:
            self._report(str(error))
            return
        except (InputError, SolverError) as error:
            self._finish(fault=str(error))
        except StorageError:
            return  # it has its own alarm, and the next poll tries again
        if self._is_judged:
            self._report(self._fault)

    def _finish(self, fault: str | None) -> None:
        self._unstored = self._parsed = None
        self._is_judged, self._fault = True, fault
