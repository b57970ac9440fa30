"""Sends alarms to a webhook, in order, and tries again until they are taken."""

import ssl
import threading
from collections import deque
from contextlib import suppress

import httpx

from oxyplan.errors import InputError
from oxyplan.messages import Phrase
from oxyplan.safety.alarms import Alarm, AlarmEvent, Code

_MOST_QUEUED = 1000
_RETRY_SECONDS = 5
_TRY_AGAIN = (408, 429)

_ANSWERED = Phrase("alarm.webhook_answered", "The alarm webhook answered {status}.")
_UNREACHABLE = Phrase("alarm.webhook_unreachable", "The alarm webhook cannot be reached ({error}).")


def checked_address(url: str) -> str:
    with suppress(httpx.InvalidURL):
        if httpx.URL(url).scheme in ("http", "https") and httpx.URL(url).host:
            return url
    raise InputError("alarms.webhook must hold an http:// or https:// address")


class Webhook:
    def __init__(self, url: str, plant: str) -> None:
        self._url = checked_address(url)
        self._plant = plant
        self._queue: deque[dict[str, object]] = deque(maxlen=_MOST_QUEUED)
        self._wake = threading.Event()
        self._stop = threading.Event()
        self._fault: str | None = None
        self._thread = threading.Thread(target=self._deliver, name="webhook", daemon=True)
        self._thread.start()

    def notify(self, alarm: Alarm, event: AlarmEvent) -> None:
        if alarm.code is not Code.WEBHOOK_FAILED:
            self._queue.append(
                {"plant": self._plant, "event": event, "alarm": alarm.model_dump(mode="json")}
            )
            self._wake.set()

    def fault(self) -> str | None:
        return self._fault

    def close(self) -> None:
        self._stop.set()
        self._wake.set()
        self._thread.join(timeout=2)

    def _deliver(self) -> None:
        with httpx.Client(
            timeout=10, trust_env=False, verify=ssl.create_default_context()
        ) as client:
            while self._wake.wait() and not self._stop.is_set():
                self._wake.clear()
                while self._queue:
                    message = self._queue.popleft()
                    while not self._post(client, message):
                        if self._stop.wait(_RETRY_SECONDS):
                            return

    def _post(self, client: httpx.Client, message: dict[str, object]) -> bool:
        """Whether the message is done with. No fault quotes the address, which is a secret."""
        try:
            response = client.post(self._url, json=message)
        except httpx.HTTPError as error:
            self._fault = _UNREACHABLE(error=type(error).__name__)
            return False
        status = response.status_code
        self._fault = None if response.is_success else _ANSWERED(status=status)
        return not response.is_server_error and status not in _TRY_AGAIN
