"""Follow a file as another program rewrites it."""

import asyncio
import threading
from concurrent.futures import Future
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple

from oxyplan.errors import InputError
from oxyplan.limits import MAX_DOCUMENT_BYTES
from oxyplan.messages import Phrase
from oxyplan_adapters.files.parsing.faults import UNREADABLE
from oxyplan_adapters.files.parsing.text import read_bytes

_HUNG = Phrase("heats.file_hung", "{path} cannot be read: its disk or share does not answer")
_NO_FILE = Phrase("file.not_a_file", "{path}: is not a file")


class NoAnswerError(InputError):
    """The file may be sound: its disk or share hangs."""


class _Version(NamedTuple):
    size: int
    modified_ns: int
    # These two tell of a new file that was given the old one's size and date.
    changed_ns: int
    inode: int


class SavedFile(NamedTuple):
    content: bytes
    modified: float


class FileWatcher:
    def __init__(self, path: Path, most_bytes: int = MAX_DOCUMENT_BYTES) -> None:
        self.path = path
        self._most_bytes = most_bytes
        self._seen: _Version | None = None
        self._given: _Version | None = None
        self._fault: str | None = None

    def poll(self) -> SavedFile | None:
        """New content, once the file has been the same on two polls running; otherwise None.

        Raises InputError from when the file is found missing or unreadable until it is read.
        """
        try:
            if found := self._look():
                self._fault = None
                return found
        except InputError as error:
            self._fault = str(error)
        if self._fault:
            raise InputError(self._fault)
        return None

    def _look(self) -> SavedFile | None:
        before, self._seen = self._seen, None
        if before is None:
            self._given = None
        version = self._seen = self._version()
        if version != before or version == self._given:
            return None
        # A failure to read is tried again on the next poll: the writer may only hold a lock.
        data = read_bytes(self.path, self._most_bytes)
        if self._version() != version:
            return None
        self._given = version
        return SavedFile(data, version.modified_ns / 1e9)

    def _version(self) -> _Version:
        try:
            status = self.path.stat()
        except OSError as error:
            raise InputError(UNREADABLE(path=self.path, cause=error.strerror)) from None
        if not S_ISREG(status.st_mode):
            raise InputError(_NO_FILE(path=self.path))
        return _Version(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


class PatientWatcher:
    """Looks from a daemon thread, so that a share that hangs holds up no cycle and no shutdown."""

    def __init__(self, watcher: FileWatcher) -> None:
        self._watcher = watcher
        self._look: asyncio.Future[SavedFile | None] | None = None

    async def poll(self, patience_seconds: float) -> SavedFile | None:
        self._look = look = self._look or self._start_look()
        await asyncio.wait([look], timeout=patience_seconds)
        if not look.done():
            raise NoAnswerError(_HUNG(path=self._watcher.path))
        self._look = None
        return look.result()

    def _start_look(self) -> asyncio.Future[SavedFile | None]:
        future: Future[SavedFile | None] = Future()

        def look() -> None:
            try:
                future.set_result(self._watcher.poll())
            except Exception as error:
                future.set_exception(error)

        future.set_running_or_notify_cancel()
        threading.Thread(target=look, name=self._watcher.path.name, daemon=True).start()
        return asyncio.wrap_future(future)
