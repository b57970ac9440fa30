"""Makes changes safe to repeat: one that comes again with its Idempotency-Key is not made twice."""

import asyncio
import hashlib
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from oxyplan.safety.roles import Actor
from oxyplan_adapters.web.limits import HEATS_PATH

KEY_HEADER = "Idempotency-Key"
MOST_REMEMBERED = 1000
_LONGEST_KEY = 200
# These set a state or store nothing. An old answer must never stand in for a Stop.
_ALWAYS_CARRIED_OUT = {
    HEATS_PATH,
    *(f"/api/v1/{name}" for name in ("stop", "resume", "mode", "session")),
    *(f"/api/v1/{name}/preview" for name in ("plans", "overrides")),
}


@dataclass
class _Change:
    fingerprint: bytes
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    # Empty until it has succeeded, so that what was refused may be tried again.
    answer: list[Message] = field(default_factory=list)


class RepeatedChanges:
    """Answers are kept in memory only, since one may hold a new token."""

    def __init__(self, app: ASGIApp, caller: Callable[[Request], Awaitable[Actor | None]]) -> None:
        self._app = app
        self._caller = caller
        self._changes: OrderedDict[tuple[str, str, str], _Change] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not (_has_key(scope) and (user := await self._caller(Request(scope)))):
            await self._app(scope, receive, send)
            return
        request = Request(scope, receive)
        try:
            body = await request.body()
            change = self._find(user, request, body)
        except ClientDisconnect:
            return
        except HTTPException as refusal:
            response = JSONResponse({"detail": refusal.detail}, refusal.status_code)
            await response(scope, receive, send)
            return
        async with change.turn:
            answer = change.answer or await self._carry_out(scope, body, receive)
            if answer[0]["status"] < 400:
                change.answer = answer
        for message in answer:
            await send(dict(message))

    def _find(self, user: Actor, request: Request, body: bytes) -> _Change:
        key = request.headers[KEY_HEADER]
        if not 0 < len(key) <= _LONGEST_KEY:
            raise HTTPException(422, f"{KEY_HEADER} must have 1 to {_LONGEST_KEY} characters")
        asked = request.method, request.url.path, request.url.query, body
        fingerprint = hashlib.sha256(repr(asked).encode()).digest()
        change = self._changes.setdefault((user.name, user.role, key), _Change(fingerprint))
        if len(self._changes) > MOST_REMEMBERED:
            self._changes.popitem(last=False)
        if change.fingerprint != fingerprint:
            raise HTTPException(422, f"this {KEY_HEADER} was used for another request")
        return change

    async def _carry_out(self, scope: Scope, body: bytes, receive: Receive) -> list[Message]:
        unread: list[Message] = [{"type": "http.request", "body": body}]
        answer: list[Message] = []

        async def reread() -> Message:
            return unread.pop() if unread else await receive()

        async def keep(message: Message) -> None:
            answer.append(message)

        await self._app(scope, reread, keep)
        return answer


def _has_key(scope: Scope) -> bool:
    return (
        scope["type"] == "http"
        and scope["method"] not in ("GET", "HEAD")
        and scope["path"] not in _ALWAYS_CARRIED_OUT
        and KEY_HEADER in Request(scope).headers
    )
