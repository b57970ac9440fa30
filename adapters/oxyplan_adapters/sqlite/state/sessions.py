"""Console sessions. Each request extends one, and they work even if state.db cannot be written."""

import math
from contextlib import suppress
from dataclasses import dataclass

from oxyplan.errors import StorageError
from oxyplan.ports import Clock
from oxyplan.safety.audit import AuditEntry
from oxyplan.safety.clock_steps import StepDetector
from oxyplan.safety.roles import Actor
from oxyplan_adapters.sqlite.state.users import Users, digest_of, new_key

# A console asks every few seconds. Its renewal is stored only when it has gained this much.
_STORED_EVERY_SECONDS = 300
_SIGNED_OUT = -math.inf


@dataclass
class _Session:
    user: str
    expires: float
    # As the file has it. None while it is not there yet.
    stored_expiry: float | None
    # Until it is stored: when it began, and the password that it began with.
    began: float = 0.0
    password_hash: str | None = None


class Sessions:
    """Changes that could not be stored stay in memory, and are tried again with each request."""

    def __init__(self, users: Users, idle_hours: float, clock: Clock) -> None:
        self._clock = clock
        self._clock_steps = StepDetector(clock)
        self._users = users
        self._idle_seconds = idle_hours * 3600
        self._known: dict[str, _Session] = {}

    def open(self, user: Actor) -> str:
        key, now = new_key(), self._now()
        self._known[digest_of(key)] = _Session(
            user.name, now + self._idle_seconds, None, now, self._users.password_hash(user.name)
        )
        self._store()
        return key

    def use(self, key: str) -> Actor | None:
        """Extend the session, and return who holds it."""
        session = self._find(key)
        if session:
            session.expires = self._now() + self._idle_seconds
        self._store()
        return self._users.find(session.user) if session else None

    def expiry(self, key: str) -> float | None:
        session = self._find(key)
        return session.expires if session else None

    def end(self, key: str) -> None:
        if session := self._find(key):
            session.expires = _SIGNED_OUT
            self._store()

    def _find(self, key: str) -> _Session | None:
        digest, now = digest_of(key), self._now()
        session = self._known.get(digest)
        if session and session.stored_expiry is None:
            valid = self._password_stands(session)
            return session if valid and now < session.expires else None
        rows = self._users.run(
            "SELECT user, expires FROM keys WHERE digest = ? AND kind = 'session'", digest
        )
        if not rows:
            return None
        ((user, expires),) = rows
        session = self._known.setdefault(digest, _Session(user, expires, expires))
        return session if now < session.expires else None

    def _now(self) -> float:
        """Sessions move with a clock that steps, so that it signs no dispatcher out."""
        if step := self._clock_steps.take():
            for session in self._known.values():
                session.expires += step
        return self._clock.now()

    def _password_stands(self, session: _Session) -> bool:
        return self._users.password_hash(session.user) == session.password_hash

    def _store(self) -> None:
        now, step = self._now(), min(_STORED_EVERY_SECONDS, self._idle_seconds / 2)
        with suppress(StorageError):  # the service has an alarm for that
            for digest, session in list(self._known.items()):
                stored, over = session.stored_expiry, session.expires <= now
                if over or stored is None or abs(session.expires - stored) >= step:
                    self._write(digest, session)
                    session.stored_expiry = session.expires
                if over:
                    del self._known[digest]

    def _write(self, digest: str, session: _Session) -> None:
        users, name = self._users, session.user
        # No request waits for a lock on a session's account.
        with users.transaction(wait=False):
            if session.stored_expiry is not None:
                users.run("UPDATE keys SET expires = ? WHERE digest = ?", session.expires, digest)
            else:
                users.append(
                    AuditEntry(
                        time=session.began, actor=name, action="session.issued", subject=name
                    )
                )
                if users.find(name) and self._password_stands(session):
                    users.add_key(digest, name, "session", "", session.expires)
            if session.expires == _SIGNED_OUT:
                users.run("DELETE FROM keys WHERE digest = ?", digest)
                now = self._clock.now()
                users.append(AuditEntry(time=now, actor=name, action="session.ended", subject=name))
