"""One service for one state folder. The kernel frees the lock however the process ends."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from oxyplan.errors import StorageError


@contextmanager
def sole_instance(directory: Path) -> Iterator[None]:
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The folder itself is locked, so there is no lock file for anyone to tidy away.
        descriptor = os.open(directory, os.O_RDONLY)
    except OSError as error:
        raise StorageError(f"cannot use the state folder {directory}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StorageError(f"another oxyplan is already running on {directory}") from None
        yield
    finally:
        os.close(descriptor)
