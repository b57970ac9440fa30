"""Choosing which server of a redundant set to use. A single server is a set of one."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from oxyplan.messages import Phrase
from oxyplan_adapters.opcua.health import ServerHealth

# At the start, the first server to answer waits this long for a better one.
_FIRST_CHOICE_SECONDS = 3.0
# Each failover costs a gap, so one degraded server replaces another only if it is this much better.
_DEGRADED_MARGIN = 50
# How long a server may not replace a working one, after 2, 3, and more early failures in a row.
_BACKOFF_SECONDS = 10.0, 60.0, 600.0
# A failure is early if the server had been delivering values for less than this.
_EARLY_SECONDS = 60.0
# The warning outlasts a back-off by the next attempt, so that it does not clear and sound again.
_ATTEMPT_SECONDS = 30.0

FAILED_OVER = Phrase("opcua.handed_over", "its ServiceLevel is too low")
_NOT_YET = Phrase("opcua.not_yet", "not connected yet")
_AT = Phrase("opcua.fault_at", "{endpoint}: {fault}")
_ALL = Phrase("opcua.faults", "{faults:clauses}")
_NO_STANDBY = Phrase("opcua.no_standby", "A standby server cannot be used: {faults:clauses}.")


@dataclass
class Server:
    endpoint: str
    # None while there is no session.
    health: ServerHealth | None = None
    # Why the last session ended, or could not be opened.
    fault: str | None = None
    # That fault was a refused certificate or user.
    refused: bool = False
    early_failures: int = 0
    backoff_until: float = -math.inf

    @property
    def usable(self) -> bool:
        return self.health is not None and self.health.fault is None

    @property
    def rank(self) -> int:
        return self.health.rank if self.health else 0

    @property
    def healthy(self) -> bool:
        return self.usable and self.health is not None and self.health.degradation is None

    def describe(self) -> str:
        fault = (self.health and self.health.fault) or self.fault or _NOT_YET()
        return _AT(endpoint=self.endpoint, fault=fault)


class ServerSet:
    def __init__(
        self, endpoints: Sequence[str], monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        self.all = [Server(endpoint) for endpoint in endpoints]
        self.in_use: Server | None = None
        self._monotonic = monotonic
        self._first_answer = math.inf

    @property
    def redundant(self) -> bool:
        return len(self.all) > 1

    @property
    def can_fail_over(self) -> bool:
        return self.redundant and any(server.usable for server in self.all)

    def best(self) -> Server | None:
        """The usable server with the highest ServiceLevel. One that keeps failing comes last."""
        usable = [server for server in self.all if server.usable]
        if not usable:
            return None
        now = self._monotonic()
        self._first_answer = min(self._first_answer, now)
        untried = any(s.health is None and s.fault is None for s in self.all)
        if untried and now - self._first_answer < _FIRST_CHOICE_SECONDS:
            return None
        return max(usable, key=lambda server: (now >= server.backoff_until, server.rank))

    def should_leave(self, server: Server) -> bool:
        """Whether to fail over from this working server to another.

        A healthy server is never left, since levels in that range follow the servers' load.
        """
        best = self.best()
        if server.healthy or best is None or self._monotonic() < best.backoff_until:
            return False
        return best.healthy or best.rank >= server.rank + _DEGRADED_MARGIN

    def note_failure(self, server: Server, served_seconds: float) -> None:
        """Record that the server in use failed, after delivering values for this long."""
        server.early_failures = server.early_failures + 1 if served_seconds < _EARLY_SECONDS else 0
        if server.early_failures > 1:
            step = min(server.early_failures - 2, len(_BACKOFF_SECONDS) - 1)
            server.backoff_until = self._monotonic() + _BACKOFF_SECONDS[step]

    def faults(self) -> str:
        return _ALL(faults=[server.describe() for server in self.all])

    def standby_warning(self) -> str | None:
        lost = [s.describe() for s in self.all if s is not self.in_use and self._is_lost(s)]
        return _NO_STANDBY(faults=lost) if lost else None

    def _is_lost(self, standby: Server) -> bool:
        if self._monotonic() < standby.backoff_until + _ATTEMPT_SECONDS:
            return True
        if self.in_use and self.in_use.health and self.in_use.health.cold_redundancy:
            # A cold standby is not meant to be running.
            return standby.health is None and standby.refused
        if standby.health is None:
            return standby.fault is not None and not FAILED_OVER.matches(standby.fault)
        return not standby.usable
