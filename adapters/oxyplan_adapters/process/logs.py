"""Logs on standard error, one line for each record whatever the text holds."""

import json
import logging
from datetime import UTC, datetime

# These log addresses, which may hold secrets, or one line for each request.
_QUIET = {
    "asyncua": logging.CRITICAL,
    "httpcore": logging.WARNING,
    "httpx": logging.WARNING,
    "urllib3": logging.ERROR,
    "uvicorn": logging.WARNING,
}


class _Lines(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        if self._as_json:
            return json.dumps(line | getattr(record, "fields", {}))
        text = " ".join(line.values())
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def start_logging(level: str, form: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(as_json=form == "json"))
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name, floor in _QUIET.items():
        logging.getLogger(name).setLevel(floor)
