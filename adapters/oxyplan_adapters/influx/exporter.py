"""Sends the journal's outbox to InfluxDB, in order, for as long as it takes."""

import logging
import re
import threading
import time
from collections.abc import Sequence

from oxyplan.errors import OxyplanError
from oxyplan_adapters.influx.api import InfluxError
from oxyplan_adapters.influx.lines import LineEncoder, quoted_text
from oxyplan_adapters.influx.settings import InfluxSettings
from oxyplan_adapters.influx.writer import TAKEN, InfluxWriter
from oxyplan_adapters.sqlite.journal.journal import SqliteJournal
from oxyplan_adapters.sqlite.journal.outbox import Refusal

log = logging.getLogger(__name__)

LINES_PER_WRITE = 5_000
_IDLE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 10.0
_STOP_SECONDS = 2.0
_DRAIN_POLL_SECONDS = 0.1
# As 1.x and 2.x word it.
_PAST_RETENTION = re.compile(r"beyond retention policy dropped=(\d+)|dropped (\d+) points outside")


class InfluxExporter:
    """A batch leaves the outbox only once InfluxDB has taken it. A resent one is stored once."""

    def __init__(self, settings: InfluxSettings, journal: SqliteJournal, plant: str) -> None:
        self._url = settings.url
        self._journal = journal
        self._outbox = journal.outbox
        self._encoder = LineEncoder(plant)
        self._writer = InfluxWriter(settings)
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_sending, name="influx", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """It does not wait for a server that hangs. What is unsent goes after the next start."""
        self._stopping.set()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_SECONDS)

    def drain(self, timeout_s: float) -> bool:
        """Wait until nothing is left to send. False if the time ran out first."""
        deadline = time.monotonic() + timeout_s
        while self._journal.status().backlog:
            if time.monotonic() >= deadline:
                return False
            self._wake.set()
            time.sleep(_DRAIN_POLL_SECONDS)
        return True

    def _keep_sending(self) -> None:
        pause = _IDLE_SECONDS
        while not self._stopping.is_set():
            self._wake.clear()
            try:
                more = self._send_batch()
            except Exception as error:
                # This thread must outlive any fault, or the backlog would grow with no alarm.
                self._report(str(error) if isinstance(error, OxyplanError) else repr(error))
                asked = error.retry_seconds if isinstance(error, InfluxError) else 0.0
                self._stopping.wait(asked)
                self._wake.wait(max(0.0, pause - asked))
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
            else:
                pause = _IDLE_SECONDS
                self._wake.wait(0 if more else pause)
        self._writer.close()

    def _send_batch(self) -> bool:
        """True if more may be waiting."""
        if (batch := self._outbox.next_batch(LINES_PER_WRITE)) is None:
            return False
        lines = self._encoder.samples(batch.keys, batch.samples)
        lines += filter(None, map(self._encoder.point, batch.points))
        refusals: list[Refusal] = []
        for start in range(0, len(lines), 2 * LINES_PER_WRITE):
            self._send(lines[start : start + 2 * LINES_PER_WRITE], refusals)
        self._report(None)
        self._outbox.delivered(batch, refusals)
        if refusals:
            log.error("InfluxDB refused %d points, first: %s", len(refusals), refusals[0].reason)
        return len(batch.samples) + len(batch.points) >= LINES_PER_WRITE

    def _send(self, lines: Sequence[str], refusals: list[Refusal]) -> None:
        """Halve what is refused, until each line at fault stands alone."""
        if self._stopping.is_set():
            raise InfluxError("stopped")
        answer = self._writer.write(lines)
        if answer.status == TAKEN:
            return
        if too_old := _count_past_retention(answer.reason, lines):
            by_age = sorted(lines, key=_time_of)
            refusals += [Refusal(line, answer.reason) for line in by_age[:too_old]]
            # The count says nothing of other faults, and not every server keeps the rest.
            if rest := by_age[too_old:]:
                self._send(rest, refusals)
            return
        if len(lines) > 1:
            self._send(lines[: len(lines) // 2], refusals)
            self._send(lines[len(lines) // 2 :], refusals)
            return
        if not refusals:
            self._prove_others_are_taken(answer.reason)
        refusals.append(Refusal(lines[0], answer.reason))

    def _prove_others_are_taken(self, reason: str) -> None:
        """A wrong address or setting can get 400 for everything. That must cost no data."""
        note = f"{self._encoder.series('refusal', {})} reason={quoted_text(reason)}"
        answer = self._writer.write([note])
        if answer.status != TAKEN:
            raise InfluxError(f"{self._url} refuses every write: {answer.reason}", answer.status)

    def _report(self, error: str | None) -> None:
        if self._stopping.is_set():
            return
        if error and error != self._outbox.error:
            log.warning("samples wait in the journal: %s", error)
        elif self._outbox.error and not error:
            log.info("InfluxDB takes samples again")
        self._outbox.error = error


def _count_past_retention(reason: str, lines: Sequence[str]) -> int:
    found = _PAST_RETENTION.search(reason)
    return min(len(lines), int(found[1] or found[2])) if found else 0


def _time_of(line: str) -> int:
    return int(line.rpartition(" ")[2])
