"""Limits on request size, request rate, uploads and sign-in attempts."""

import asyncio
from collections import OrderedDict
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable
from contextlib import asynccontextmanager
from time import monotonic

from fastapi import HTTPException, Request
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from oxyplan.limits import MAX_DOCUMENT_BYTES

MAX_REQUEST_BYTES = 64 * 2**10
REQUESTS_PER_SECOND = 50
REQUEST_BURST = 300
HEATS_PATH = "/api/v1/heats"
_MOST_CLIENTS = 10_000
_MOST_UPLOADS = 20
_UPLOAD_SECONDS = 60


class TokenBuckets:
    """A token bucket for each key. The keys unused for longest are forgotten first."""

    def __init__(self, burst: float, per_second: float) -> None:
        self._burst = burst
        self._per_second = per_second
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def take(self, key: Hashable) -> bool:
        now = monotonic()
        tokens, then = self._buckets.pop(key, (self._burst, now))
        tokens = min(self._burst, tokens + (now - then) * self._per_second)
        self._buckets[key] = (tokens - 1 if tokens >= 1 else tokens), now
        if len(self._buckets) > _MOST_CLIENTS:
            self._buckets.popitem(last=False)
        return tokens >= 1

    def give_back(self, key: Hashable) -> None:
        if key in self._buckets:
            tokens, then = self._buckets[key]
            self._buckets[key] = tokens + 1, then


class UploadQueue:
    """Large bodies, one at a time. Those that wait are not read yet, and so take no memory."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._count = 0

    @asynccontextmanager
    async def body_of(self, request: Request) -> AsyncIterator[bytes]:
        """The next one's turn comes when the block ends."""
        if self._count >= _MOST_UPLOADS:
            detail = f"{_MOST_UPLOADS} uploads are waiting already"
            raise HTTPException(429, detail, {"Retry-After": "10"})
        self._count += 1
        try:
            async with self._turn:
                yield await _whole_body(request)
        finally:
            self._count -= 1


async def _whole_body(request: Request) -> bytes:
    """A sender that stalls must not keep its turn for ever."""
    try:
        async with asyncio.timeout(_UPLOAD_SECONDS):
            # `request.body()` would keep a copy for as long as the request lives.
            return b"".join([chunk async for chunk in request.stream()])
    except (TimeoutError, ClientDisconnect):
        detail = f"the upload did not arrive whole within {_UPLOAD_SECONDS} s"
        raise HTTPException(408, detail, {"Connection": "close"}) from None


class RequestLimits:
    """A request that `is_exempt` is let through even when its address is over the rate."""

    def __init__(self, app: ASGIApp, is_exempt: Callable[[Request], Awaitable[bool]]) -> None:
        self._app = app
        self._is_exempt = is_exempt
        self._rate = TokenBuckets(REQUEST_BURST, REQUESTS_PER_SECOND)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        limit = MAX_DOCUMENT_BYTES if scope["path"] == HEATS_PATH else MAX_REQUEST_BYTES
        too_large = f"the request is over the limit of {limit:,} bytes"
        declared = Headers(scope=scope).get("content-length", "0")
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        app: ASGIApp = self._app
        address = (scope.get("client") or ("",))[0]
        if not (self._rate.take(address) or await self._is_exempt(Request(scope))):
            detail = f"over {REQUESTS_PER_SECOND} requests a second from this address"
            app = JSONResponse({"detail": detail}, 429, {"Retry-After": "1"})
        elif int(declared) > limit:
            app = JSONResponse({"detail": too_large}, 413)
        await app(scope, counted, send)
