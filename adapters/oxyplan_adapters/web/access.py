"""Who is asking, and whether they may. Everything here runs on the event loop."""

import hashlib
import hmac
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from oxyplan.errors import StorageError
from oxyplan.messages import Phrase
from oxyplan.ports import PlantLink
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.service import Service
from oxyplan_adapters.sqlite.state.sessions import Sessions
from oxyplan_adapters.wiring import Assembly

SESSION_COOKIE = "oxyplan_session"
CSRF_HEADER = "X-CSRF-Token"
_STOP = "POST", "/api/v1/stop"

_bearer = HTTPBearer(auto_error=False, description="A token from `oxyplan token create`.")

_SIGN_IN = Phrase("sign_in.needed", "sign in, or send a valid token")
_FORGED = Phrase("sign_in.forged", "the {header} header is missing or wrong")


async def _assembly(request: Request) -> Assembly[PlantLink]:
    assembly: Assembly[PlantLink] = request.app.state.assembly
    return assembly


Parts = Annotated[Assembly[PlantLink], Depends(_assembly)]


async def _service(parts: Parts) -> Service:
    return parts.service


Running = Annotated[Service, Depends(_service)]


async def _sessions(request: Request) -> Sessions:
    sessions: Sessions = request.app.state.sessions
    return sessions


OpenSessions = Annotated[Sessions, Depends(_sessions)]


def csrf_token(session_key: str) -> str:
    """Only a page that was given it can know it, since no script can read the cookie."""
    return hmac.new(session_key.encode(), b"csrf", hashlib.sha256).hexdigest()


async def _caller(
    request: Request,
    parts: Parts,
    sessions: OpenSessions,
    token: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> Actor:
    session_key = request.cookies.get(SESSION_COOKIE, "")
    if token:
        user = parts.users.holder(token.credentials, "token", "link")
    else:
        user = sessions.use(session_key)
    if user is None:
        raise HTTPException(401, _SIGN_IN(), {"WWW-Authenticate": "Bearer"})
    if not token and request.method != "GET":
        sent = request.headers.get(CSRF_HEADER, "")
        if not hmac.compare_digest(sent.encode(), csrf_token(session_key).encode()):
            raise HTTPException(403, _FORGED(header=CSRF_HEADER))
    return user


async def known_caller(request: Request) -> Actor | None:
    """Who is asking, for code that runs before the route does."""
    parts, sessions = await _assembly(request), await _sessions(request)
    try:
        return await _caller(request, parts, sessions, await _bearer(request))
    except (HTTPException, StorageError):
        return None


async def is_operator_stop(request: Request) -> bool:
    """Whether it is a Stop from someone who has signed in, and may stop."""
    if (request.method, request.scope["path"]) != _STOP:
        return False
    user = await known_caller(request)
    return user is not None and user.role.includes(Role.OPERATOR)


def _at_least(role: Role) -> Callable[[Actor], Awaitable[Actor]]:
    """The action checks the role itself. This refuses sooner, before the body is looked at."""

    async def check(user: Annotated[Actor, Depends(_caller)]) -> Actor:
        user.require(role)
        return user

    return check


viewer = Depends(_at_least(Role.VIEWER))
Viewer = Annotated[Actor, viewer]
HeatSender = Annotated[Actor, Depends(_at_least(Role.MES))]
Operator = Annotated[Actor, Depends(_at_least(Role.OPERATOR))]
Admin = Annotated[Actor, Depends(_at_least(Role.ADMIN))]
