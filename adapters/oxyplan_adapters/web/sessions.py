"""Signing in and out of the console, and changing one's own password."""

import asyncio
import logging

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from oxyplan.messages import Phrase
from oxyplan.records import Instant, Record
from oxyplan.safety.roles import Actor, Role
from oxyplan_adapters.accounts import AccountActions
from oxyplan_adapters.sqlite.state.sessions import Sessions
from oxyplan_adapters.sqlite.state.users import password_matches
from oxyplan_adapters.web.access import SESSION_COOKIE, OpenSessions, Parts, Viewer, csrf_token
from oxyplan_adapters.web.language import TranslatedRoute
from oxyplan_adapters.web.limits import TokenBuckets
from oxyplan_adapters.web.origin import plain_loopback
from oxyplan_adapters.web.users import Password, UserName

log = logging.getLogger(__name__)
router = APIRouter(tags=["session"], route_class=TranslatedRoute)
link_router = APIRouter(include_in_schema=False)

FAILURES_PER_USER = 5
FAILURES_PER_ADDRESS = 20
_FORGIVEN_PER_SECOND = 1 / 60
_LONGEST_COOKIE_SECONDS = 400 * 86400  # browsers keep none for longer
_LOCK_OUT_NOTED_EVERY_SECONDS = 600

_TOO_MANY = Phrase("sign_in.too_many", "too many failed attempts; wait a minute")
_WRONG = Phrase("sign_in.wrong", "the name or the password is wrong")
_NOT_CURRENT = Phrase("sign_in.not_current", "the current password is wrong")


class Credentials(Record):
    name: UserName
    password: Password


class PasswordChange(Record):
    current: Password
    new: Password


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
        self.lock_outs_noted = TokenBuckets(1, 1 / _LOCK_OUT_NOTED_EVERY_SECONDS)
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
    name = credentials.name.strip().lower()
    if not await _password_is_right(name, credentials.password, request, parts):
        raise HTTPException(401, _WRONG())
    return _open_session(parts.users.require(name), request, response, parts, sessions)


@router.get("/session", summary="Who am I")
async def read_session(user: Viewer, request: Request, sessions: OpenSessions) -> Session:
    return _session(user, request.cookies.get(SESSION_COOKIE, ""), sessions)


@router.delete("/session", status_code=204, summary="Sign out")
async def sign_out(_: Viewer, request: Request, response: Response, sessions: OpenSessions) -> None:
    sessions.end(request.cookies.get(SESSION_COOKIE, ""))
    response.delete_cookie(SESSION_COOKIE)


@router.put("/session/password", status_code=204, summary="Change one's own password")
async def change_password(
    change: PasswordChange, user: Viewer, request: Request, parts: Parts
) -> None:
    if not await _password_is_right(user.name, change.current, request, parts):
        raise HTTPException(403, _NOT_CURRENT())
    session_key = request.cookies.get(SESSION_COOKIE, "")
    AccountActions(parts.users).change_own_password(user, change.new, session_key)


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


async def _password_is_right(name: str, password: str, request: Request, parts: Parts) -> bool:
    """Each wrong one is recorded, and counts towards a lock-out."""
    limits: SignInLimits = request.app.state.sign_in_limits
    address = request.client.host if request.client else ""
    # Any other name is left out: people type their password there.
    known_name = name if parts.users.find(name) else ""
    if not (limits.by_user.take((address, name)) and limits.by_address.take(address)):
        if limits.lock_outs_noted.take((address, known_name)):
            parts.users.note_refusal("session.locked_out", known_name, address)
        raise HTTPException(429, _TOO_MANY(), {"Retry-After": "60"})
    async with limits.one_at_a_time:
        stored = parts.users.password_hash(name)
        matches = await asyncio.to_thread(password_matches, stored, password)
    if matches:
        limits.by_user.give_back((address, name))
        limits.by_address.give_back(address)
    else:
        log.warning("a sign-in from %s failed", address)
        parts.users.note_refusal("session.failed", known_name, address)
    return matches


def _open_session(
    user: Actor, request: Request, response: Response, parts: Parts, sessions: Sessions
) -> Session:
    web = parts.config.web
    key = sessions.open(user)
    secure = web.encrypted and not plain_loopback(request)
    # A wall screen must outlast a reboot. Whoever can act is signed out when the browser closes.
    max_age = _LONGEST_COOKIE_SECONDS if user.role is Role.VIEWER else None
    response.set_cookie(
        SESSION_COOKIE, key, max_age, httponly=True, samesite="strict", secure=secure
    )
    return _session(user, key, sessions)


def _session(user: Actor, key: str, sessions: Sessions) -> Session:
    return Session(
        name=user.name, role=user.role, csrf_token=csrf_token(key), expires_at=sessions.expiry(key)
    )
