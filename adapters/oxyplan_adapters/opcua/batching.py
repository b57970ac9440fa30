"""Joins calls that are made at the same moment into one request."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class CallBatcher(Generic[Item, Result]):
    """`serve` takes the items of one batch, and returns one result for each, in order."""

    def __init__(self, serve: Callable[[Sequence[Item]], Awaitable[Sequence[Result]]]) -> None:
        self._serve = serve
        self._batch: tuple[list[Item], asyncio.Task[Sequence[Result]]] | None = None

    async def __call__(self, item: Item) -> Result:
        if self._batch is None:
            items: list[Item] = []
            self._batch = items, start_quietly(self._send(items))
        items, task = self._batch
        place = len(items)
        items.append(item)
        # A caller that is cancelled must not cancel the request for the others.
        return (await asyncio.shield(task))[place]

    async def _send(self, items: list[Item]) -> Sequence[Result]:
        self._batch = None
        return await self._serve(items)


def start_quietly(work: Awaitable[Result]) -> asyncio.Task[Result]:
    """Start a task. If it fails when nobody awaits it any more, asyncio logs nothing."""
    task: asyncio.Task[Result] = asyncio.ensure_future(work)
    task.add_done_callback(lambda done: done.cancelled() or done.exception())
    return task
