"""Signing in and out of the console."""

import asyncio
import logging
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from oxyplan.messages import Phrase
from oxyplan.records import Instant, Record
from oxyplan.safety.roles import Actor, Role
from oxyplan_adapters.sqlite.state.sessions import Sessions
from oxyplan_adapters.sqlite.state.users import password_matches
from oxyplan_adapters.web.access import SESSION_COOKIE, OpenSessions, Parts, Viewer, csrf_token
from oxyplan_adapters.web.language import TranslatedRoute
from oxyplan_adapters.web.limits import TokenBuckets
from oxyplan_adapters.web.origin import plain_loopback

log = logging.getLogger(__name__)
router = APIRouter(tags=["session"], route_class=TranslatedRoute)
link_router = APIRouter(include_in_schema=False)

FAILURES_PER_USER = 5
FAILURES_PER_ADDRESS = 20
_FORGIVEN_PER_SECOND = 1 / 60

_TOO_MANY = Phrase("sign_in.too_many", "too many failed attempts; wait a minute")
_WRONG = Phrase("sign_in.wrong", "the name or the password is wrong")


class Credentials(Record):
    name: Annotated[str, Field(max_length=100)]
    password: Annotated[str, Field(max_length=1000)]


class Session(Record):
    name: str
    role: Role
    csrf_token: str
    # When it lapses if no further request comes. None for a token.
    expires_at: Instant | None


class SignInLimits:
    """Counted for each address, so that a stranger elsewhere cannot lock a dispatcher out."""

    def __init__(self) -> None:
        self.by_user = TokenBuckets(FAILURES_PER_USER, _FORGIVEN_PER_SECOND)
        self.by_address = TokenBuckets(FAILURES_PER_ADDRESS, _FORGIVEN_PER_SECOND)
        self.one_at_a_time = asyncio.Lock()


@router.post("/session", summary="Sign in")
async def sign_in(
    credentials: Credentials,
    request: Request,
    response: Response,
    parts: Parts,
    sessions: OpenSessions,
) -> Session:
    # No other site's form can send this type, so none can sign a browser in.
    if not request.headers.get("content-type", "").startswith("application/json"):
        raise HTTPException(415, "send the credentials as application/json")
    limits: SignInLimits = request.app.state.sign_in_limits
    name, address = credentials.name.strip().lower(), request.client.host if request.client else ""
    if not (limits.by_user.take((address, name)) and limits.by_address.take(address)):
        raise HTTPException(429, _TOO_MANY(), {"Retry-After": "60"})
    async with limits.one_at_a_time:
        stored = parts.users.password_hash(name)
        matches = await asyncio.to_thread(password_matches, stored, credentials.password)
    if not matches:
        # The name is left out: people type their password there.
        log.warning("a sign-in from %s failed", address)
        raise HTTPException(401, _WRONG())
    limits.by_user.give_back((address, name))
    limits.by_address.give_back(address)
    return _open_session(parts.users.require(name), request, response, parts, sessions)


@router.get("/session", summary="Who am I")
async def read_session(user: Viewer, request: Request, sessions: OpenSessions) -> Session:
    return _session(user, request.cookies.get(SESSION_COOKIE, ""), sessions)


@router.delete("/session", status_code=204, summary="Sign out")
async def sign_out(_: Viewer, request: Request, response: Response, sessions: OpenSessions) -> None:
    sessions.end(request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE)


@link_router.get("/signin")
async def follow_link(
    key: str, request: Request, parts: Parts, sessions: OpenSessions
) -> RedirectResponse:
    """Only the demo issues such links."""
    user = parts.users.holder(key, "link")
    if user is None:
        raise HTTPException(401, "this link is not valid")
    response = RedirectResponse("./", 303)
    _open_session(user, request, response, parts, sessions)
    return response


def _open_session(
    user: Actor, request: Request, response: Response, parts: Parts, sessions: Sessions
) -> Session:
    web = parts.config.web
    key = sessions.open(user)
    secure = web.encrypted and not plain_loopback(request)
    response.set_cookie(SESSION_COOKIE, key, httponly=True, samesite="strict", secure=secure)
    return _session(user, key, sessions)


def _session(user: Actor, key: str, sessions: Sessions) -> Session:
    return Session(
        name=user.name, role=user.role, csrf_token=csrf_token(key), expires_at=sessions.expiry(key)
    )
