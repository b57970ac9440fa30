"""Parses what is sent to the running service, without holding up its cycle."""

import asyncio
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TypeVar

from oxyplan.errors import InputError
from oxyplan_adapters.process.worker import ProcessWorker

Content = TypeVar("Content")

# A thread shares the interpreter with the cycle, so it gets only what is parsed in a moment.
_LARGEST_IN_THREAD_BYTES = 64 * 2**10
# Less than systemd and Compose allow for a shutdown.
_DEADLINE_SECONDS = 40


class Parser:
    """One file at a time, in the order of asking.

    A large one gets a process of its own, whose memory is free again as soon as it is done.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._turn = asyncio.Lock()

    async def parse(self, read: Callable[[bytes], Content], data: bytes) -> Content:
        """Raises the InputError of `read`, or SolverError if the process fails or is late."""
        async with self._turn:
            # Only binary files have zero bytes. They may be packed, and far larger inside.
            if len(data) <= _LARGEST_IN_THREAD_BYTES and b"\0" not in data:
                return await asyncio.to_thread(read, data)
            with closing(ProcessWorker(self._name)) as worker:
                job = worker.submit(partial(_content_or_fault, read), data, _DEADLINE_SECONDS)
                result = await asyncio.wrap_future(job)
        if isinstance(result, InputError):
            raise result
        return result


def _content_or_fault(read: Callable[[bytes], Content], data: bytes) -> Content | InputError:
    """Return a fault of the file as a value. If raised, it would count as the worker's failure."""
    try:
        return read(data)
    except InputError as error:
        return error
