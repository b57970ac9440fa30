"""Limits on request size, request rate and sign-in attempts."""

from collections import OrderedDict
from collections.abc import Hashable
from time import monotonic

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from oxyplan.limits import MAX_DOCUMENT_BYTES

MAX_REQUEST_BYTES = 64 * 2**10
REQUESTS_PER_SECOND = 50
REQUEST_BURST = 300
HEATS_PATH = "/api/v1/heats"
_MOST_CLIENTS = 10_000


class Allowance:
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


class RequestLimits:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._rate = Allowance(REQUEST_BURST, REQUESTS_PER_SECOND)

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
        if not self._rate.take((scope.get("client") or ("",))[0]):
            detail = f"over {REQUESTS_PER_SECOND} requests a second from this address"
            app = JSONResponse({"detail": detail}, 429, {"Retry-After": "1"})
        elif int(declared) > limit:
            app = JSONResponse({"detail": too_large}, 413)
        await app(scope, counted, send)
