"""Serves the console: its page, its words, and Plotly's script from the Python package."""

import base64
import hashlib
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request
from fastapi.responses import FileResponse

from oxyplan.errors import NotFoundError
from oxyplan_adapters.languages.catalogues import CONSOLE
from oxyplan_adapters.web.language import Spoken

FILES = Path(__file__).parent / "console"

router = APIRouter(include_in_schema=False)


def watchdog_hash() -> str:
    """Lets the page's one inline script run under the Content-Security-Policy."""
    html = (FILES / "index.html").read_text(encoding="utf-8")
    script = html.partition("<script>")[2].partition("</script>")[0]
    return f"sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}"


@router.api_route("/", methods=["GET", "HEAD"])
async def page() -> FileResponse:
    return FileResponse(FILES / "index.html")


@router.get("/console.json")
async def setup(request: Request, language: Spoken) -> dict[str, object]:
    """What the page needs before anyone has signed in."""
    return {
        "language": language.code,
        "languages": request.app.state.languages.names(),
        "words": language.texts(CONSOLE),
        "demo": request.app.state.is_demo,
    }


@router.get("/plotly.min.js")
async def plotly() -> FileResponse:
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise NotFoundError("plotly is not installed")
    script = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return FileResponse(script, headers={"Cache-Control": "max-age=86400"})
