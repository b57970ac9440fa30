"""A checked copy of the state folder, made while the service runs."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from oxyplan.errors import InputError, StorageError
from oxyplan_adapters.sqlite.database import check_pages, connect, storage_errors


def back_up(directory: Path, destination: Path) -> list[Path]:
    """Copy every database. No copy gets its name until all have passed their check."""
    sources = sorted(directory.glob("*.db"))
    if not sources:
        raise InputError(f"{directory} holds no state yet, so there is nothing to back up")
    with storage_errors(destination):
        if destination.exists() and (not destination.is_dir() or any(destination.glob("*.db*"))):
            raise InputError(f"{destination} is in use; name a new folder, so that nothing is lost")
        destination.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=destination, prefix=".unfinished-") as drafts:
            for source in sources:
                _copy(source, Path(drafts, source.name), destination)
            copies = [Path(drafts, s.name).rename(destination / s.name) for s in sources]
        _sync(destination)
    return copies


def _copy(source: Path, draft: Path, destination: Path) -> None:
    draft.touch(mode=0o600)
    with storage_errors(source), closing(connect(draft, "rw")) as copy:
        if not source.stat().st_size:
            raise StorageError(f"{source} is damaged (it is empty); keep the earlier backups")
        with closing(connect(source, "ro")) as original:
            try:
                # In one step: a copy made in several starts again at each of the service's commits.
                original.backup(copy, pages=-1)
            except sqlite3.OperationalError as error:
                raise StorageError(f"cannot copy {source} to {destination}: {error}") from error
        # One self-contained file, which can be read even from a read-only disk.
        copy.execute("PRAGMA journal_mode = DELETE")
        check_pages(copy, source)


def _sync(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
