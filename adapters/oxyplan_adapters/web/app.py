"""The HTTP application: its routes, its errors and its headers."""

from collections.abc import Awaitable, Callable

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from oxyplan import __version__
from oxyplan.errors import ForbiddenError, InputError, NotFoundError, OxyplanError, RefusedError
from oxyplan.messages import code_of
from oxyplan.ports import PlantLink
from oxyplan.records import describe_faults
from oxyplan_adapters.clocks import WallClock
from oxyplan_adapters.languages.language import Languages
from oxyplan_adapters.sqlite.state.sessions import Sessions
from oxyplan_adapters.web import (
    alarms,
    control,
    economics,
    history,
    orders,
    pages,
    plans,
    probes,
    reviews,
    sessions,
    steel_shop,
    users,
)
from oxyplan_adapters.web.access import is_operator_stop, known_caller
from oxyplan_adapters.web.language import language_of
from oxyplan_adapters.web.limits import RequestLimits, UploadQueue
from oxyplan_adapters.web.repeats import RepeatedChanges
from oxyplan_adapters.wiring import Assembly

_STATUS_OF = {InputError: 422, NotFoundError: 404, RefusedError: 409, ForbiddenError: 403}
_HEADERS = {
    # Plotly sets styles inline. No script runs that the service did not serve.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    f"script-src 'self' '{pages.watchdog_hash()}'; "
    "img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


def create_app(assembly: Assembly[PlantLink], demo: APIRouter | None = None) -> FastAPI:
    # FastAPI's documentation pages load from the internet, so only the schema is served.
    app = FastAPI(title="oxyplan", version=__version__, docs_url=None, redoc_url=None)
    app.state.assembly = assembly
    app.state.languages = Languages(assembly.config.web.languages)
    app.state.sessions = Sessions(assembly.users, assembly.config.web.session_hours, WallClock())
    app.state.sign_in_limits = sessions.SignInLimits()
    app.state.heat_uploads = UploadQueue()
    running = sessions, control, alarms, orders, plans, steel_shop
    for module in (*running, history, reviews, users, economics):
        app.include_router(module.router, prefix="/api/v1")
    app.state.is_demo = demo is not None
    if demo:
        app.include_router(demo, prefix="/api/v1")
    app.include_router(probes.router)
    app.include_router(sessions.link_router)
    app.include_router(pages.router)
    app.mount("/console", StaticFiles(directory=pages.FILES))
    app.exception_handler(OxyplanError)(_explain)
    app.exception_handler(HTTPException)(_explain_refusal)
    app.exception_handler(RequestValidationError)(_explain_invalid)
    app.add_middleware(RepeatedChanges, caller=known_caller)
    app.add_middleware(RequestLimits, is_exempt=is_operator_stop)
    app.middleware("http")(_add_headers)
    return app


async def _explain(request: Request, error: OxyplanError) -> JSONResponse:
    return await _explain_refusal(
        request, HTTPException(_STATUS_OF.get(type(error), 503), str(error))
    )


async def _explain_refusal(request: Request, error: HTTPException) -> JSONResponse:
    body = {"detail": (await language_of(request)).say(error.detail)}
    if code := code_of(error.detail):
        body["code"] = code
    return JSONResponse(body, error.status_code, error.headers)


async def _explain_invalid(_: Request, error: RequestValidationError) -> JSONResponse:
    """FastAPI's own answer would quote the input, and with it a password."""
    faults = [{**fault, "loc": fault["loc"][1:] or fault["loc"]} for fault in error.errors()]
    return JSONResponse({"detail": describe_faults(faults)}, 422)


async def _add_headers(
    request: Request, respond: Callable[[Request], Awaitable[Response]]
) -> Response:
    response = await respond(request)
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response
