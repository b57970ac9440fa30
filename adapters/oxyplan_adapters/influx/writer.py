"""One write, by whichever endpoint the server has."""

import re
from collections.abc import Sequence
from http import HTTPStatus

from influxdb_client import InfluxDBClient, WriteService
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from oxyplan_adapters.influx.api import (
    TIMEOUT_SECONDS,
    Answer,
    InfluxApi,
    InfluxError,
    answer_of,
    credentials,
)
from oxyplan_adapters.influx.settings import InfluxSettings

TAKEN = HTTPStatus.NO_CONTENT
# These mean that the data is at fault. After any other, it is kept and sent again.
REFUSED = (400, 413, 422)


class InfluxWriter:
    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self.api = InfluxApi(settings)
        user, secret = credentials(settings) or (None, None)
        self._client = InfluxDBClient(
            settings.url,
            token=f"{user}:{secret}" if settings.username else secret,
            auth_basic=settings.username is not None,
            timeout=round(TIMEOUT_SECONDS * 1000),
            ssl_ca_cert=settings.ca_file and str(settings.ca_file),
        )
        self._service = WriteService(self._client.api_client)
        self._old_endpoint = False

    def write(self, lines: Sequence[str]) -> Answer:
        """Taken or refused. Raises InfluxError for every other outcome."""
        body = "\n".join(lines).encode()
        # After any failure, ask anew: the server may have been upgraded meanwhile.
        old_endpoint, self._old_endpoint = self._old_endpoint, False
        answer = self.api.write(body) if old_endpoint else self._write_v2(body)
        if not old_endpoint and self._may_need_old_endpoint(answer):
            second = self.api.write(body)
            if _is_final(second) or "page not found" in answer.reason:
                old_endpoint, answer = True, second
        if not _is_final(answer):
            message = f"{self._settings.url} answered {answer.status}: {answer.reason}"
            raise InfluxError(message, answer.status, answer.retry_seconds)
        self._old_endpoint = old_endpoint
        return answer

    def close(self) -> None:
        self._client.close()
        self.api.close()

    def _may_need_old_endpoint(self, answer: Answer) -> bool:
        """Before 1.8 there is no other, and 2.x takes a user's password only there."""
        unknown_user = answer.status == HTTPStatus.UNAUTHORIZED and bool(self._settings.username)
        return answer.status == HTTPStatus.NOT_FOUND or unknown_user

    def _write_v2(self, body: bytes) -> Answer:
        try:
            _, status, _ = self._service.post_write_with_http_info(
                org=self._settings.org or "-",
                bucket=self._settings.bucket,
                body=body,
                precision="ns",
                content_type="text/plain; charset=utf-8",
            )
        except ApiException as error:
            if error.status:
                return answer_of(error.status, error.body, (error.headers or {}).get("Retry-After"))
            cause = error.reason
        except (HTTPError, OSError, UnicodeDecodeError) as error:
            cause = str(error)
        else:
            return answer_of(status, None)
        # Without the connection object, whose address would make each message a new one.
        cause = " ".join(re.sub(r"<[^>]*>[:,]?|^\w+Connection\w*\(.*?\):", "", cause).split())
        raise InfluxError(f"{self._settings.url} does not answer: {cause}")


def _is_final(answer: Answer) -> bool:
    return answer.status == TAKEN or answer.status in REFUSED
