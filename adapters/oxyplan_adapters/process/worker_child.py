"""The worker process itself: it answers each job with (result, fault, traceback)."""

import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from oxyplan.errors import OxyplanError


def serve(pipe: Connection) -> None:
    os.nice(2)  # collection and the heartbeat come first
    threading.Thread(target=_follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(pipe.recv_bytes()))


def _attempt(job: bytes) -> tuple[Any, str | None, str | None]:
    try:
        function, task = pickle.loads(job)
        return function(task), None, None
    except OxyplanError as error:
        return None, str(error), None
    except Exception as error:
        return None, f"{type(error).__name__}: {error}", traceback.format_exc()


def _follow_parent() -> None:
    """Standard input ends when the service does, so `kill -9` leaves no solve running."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
