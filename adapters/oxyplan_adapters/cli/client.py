"""The command line's way to the HTTP API. The standard library keeps its start quick."""

import json
import os
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from oxyplan.errors import InputError, OxyplanError, RefusedError

_TIMEOUT_SECONDS = 300
_BAD_INPUT = (404, 413, 422)


class _NoRedirects(HTTPRedirectHandler):
    def redirect_request(self, *_: Any, **__: Any) -> None:
        """A redirect would carry the token to another address."""


def call(url: str, method: str, path: str, body: object = None) -> Any:
    if not url.startswith(("http://", "https://")):
        raise InputError("--url must start with http:// or https://")
    token = os.environ.get("OXYPLAN_TOKEN", "").strip()
    if not token.isascii() or not token.isprintable() or not token:
        raise InputError("set OXYPLAN_TOKEN to a token from `oxyplan token create USER`")
    request = Request(
        f"{url.rstrip('/')}/api/v1{path}",
        None if body is None else json.dumps(body).encode(),
        {"Authorization": f"Bearer {token}", "Content-Type": "application/json"},
        method=method,
    )
    opener = build_opener(ProxyHandler({}), _NoRedirects)
    try:
        with opener.open(request, timeout=_TIMEOUT_SECONDS) as response:
            return json.loads(response.read() or "null")
    except HTTPError as error:
        raise (InputError if error.code in _BAD_INPUT else RefusedError)(_detail(error)) from None
    except (OSError, HTTPException, ValueError) as error:
        cause = getattr(error, "reason", error)
        raise OxyplanError(f"no answer from oxyplan at {url} ({cause}); is it running?") from None


def _detail(error: HTTPError) -> str:
    try:
        return str(json.load(error)["detail"])
    except (ValueError, KeyError, TypeError):
        return f"the server answered {error.code} {error.reason}"
