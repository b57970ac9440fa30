"""Users, passwords and keys. Only hashes are stored."""

import hashlib
import re
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from oxyplan.errors import InputError, StorageError
from oxyplan.messages import Phrase
from oxyplan.safety.audit import SERVICE, AuditEntry
from oxyplan.safety.roles import Actor, Role
from oxyplan_adapters.sqlite.state.file import StateFile

KeyKind = Literal["session", "token", "link"]

SHORTEST_PASSWORD = 10
_USER_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,39}")
# OWASP's argon2id setting with the least memory, so that a sign-in costs the service 19 MB.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)

_BAD_NAME = Phrase(
    "user.bad_name",
    "{name} cannot be a user's name; use up to 40 of a-z, 0-9, '.', '_' and '-',"
    " and start with a letter or a digit",
)
_RESERVED = Phrase("user.reserved", "{name} is the service's own name; choose another")
_EXISTS = Phrase("user.exists", "the user {name} exists already")
_NO_USER = Phrase("user.unknown", "there is no user {name}; see `oxyplan user list`")
_NO_TOKEN = Phrase("user.no_token", "there is no token {id}; see `oxyplan token list`")
_SHORT_PASSWORD = Phrase(
    "user.short_password", "a password needs at least {length} characters, not counting spaces"
)
_NEW_PASSWORD = Phrase("user.new_password", "new password")


class Token(NamedTuple):
    id: int
    user: str
    label: str
    created: float


def password_matches(password_hash: str | None, password: str) -> bool:
    """It takes as long for an unknown user, so that timing does not give names away."""
    if password_hash is None:
        _HASHER.hash(password)
        return False
    try:
        return _HASHER.verify(password_hash, password)
    except (VerificationError, InvalidHashError):
        return False


def _hashed(password: str) -> str:
    if len("".join(password.split())) < SHORTEST_PASSWORD:
        raise InputError(_SHORT_PASSWORD(length=SHORTEST_PASSWORD))
    return _HASHER.hash(password)


def new_key() -> str:
    return f"oxy_{secrets.token_urlsafe(32)}"


def digest_of(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


class Users(StateFile):
    """Every request is checked against the file, so a change here holds at once."""

    def __init__(self, directory: Path | None, now: Callable[[], float] = time.time) -> None:
        """`now` dates the audit entries. Keys lapse by the wall clock, even in the demo."""
        super().__init__(directory)
        self._now = now

    def add(self, name: str, role: Role, password: str | None, actor: str) -> None:
        if name == SERVICE:
            raise InputError(_RESERVED(name=name))
        if not _USER_NAME.fullmatch(name):
            raise InputError(_BAD_NAME(name=repr(name)))
        password_hash = None if password is None else _hashed(password)
        with self.transaction():
            if self.find(name):
                raise InputError(_EXISTS(name=name))
            self.run("INSERT INTO users VALUES (?, ?, ?)", name, role, password_hash)
            self._note(actor, "user.added", name, role)

    def set_role(self, name: str, role: Role, actor: str) -> None:
        with self.transaction():
            old_role = self.require(name).role
            self.run("UPDATE users SET role = ? WHERE name = ?", role, name)
            self._note(actor, "user.changed", name, role, old_role=old_role)

    def set_password(self, name: str, password: str, actor: str, *, kept_session: str = "") -> None:
        """It ends the user's sessions, but for the one whose key is `kept_session`."""
        password_hash = _hashed(password)
        with self.transaction():
            self.require(name)
            self.run("UPDATE users SET password_hash = ? WHERE name = ?", password_hash, name)
            self.run(
                "DELETE FROM keys WHERE user = ? AND kind = 'session' AND digest != ?",
                *(name, digest_of(kept_session)),
            )
            self._note(actor, "user.changed", name, _NEW_PASSWORD())

    def remove(self, name: str, actor: str) -> None:
        with self.transaction():
            old_role = self.require(name).role
            self.run("DELETE FROM users WHERE name = ?", name)
            self.run("DELETE FROM keys WHERE user = ?", name)
            self._note(actor, "user.removed", name, "", old_role=old_role)

    def everyone(self) -> list[Actor]:
        rows = self.run("SELECT name, role FROM users ORDER BY name")
        return [Actor(name, Role(role)) for name, role in rows]

    def find(self, name: str) -> Actor | None:
        return next((user for user in self.everyone() if user.name == name), None)

    def require(self, name: str) -> Actor:
        user = self.find(name)
        if user is None:
            raise InputError(_NO_USER(name=repr(name)))
        return user

    def password_hash(self, name: str) -> str | None:
        rows = self.run("SELECT password_hash FROM users WHERE name = ?", name)
        return rows[0][0] if rows else None

    def issue(self, name: str, kind: KeyKind, actor: str, *, label: str = "") -> str:
        key = new_key()
        with self.transaction():
            self.require(name)
            self.add_key(digest_of(key), name, kind, label, None)
            self._note(actor, f"{kind}.issued", name, label)
        return key

    def add_key(
        self, digest: str, name: str, kind: KeyKind, label: str, expires: float | None
    ) -> None:
        self.run(
            "INSERT INTO keys VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            *(digest, name, kind, label, time.time(), expires),
        )

    def holder(self, key: str, *kinds: KeyKind) -> Actor | None:
        rows = self.run(
            "SELECT name, role, kind FROM keys JOIN users ON name = user"
            " WHERE digest = ? AND (expires IS NULL OR expires > ?)",
            digest_of(key),
            time.time(),
        )
        return next((Actor(name, Role(role)) for name, role, kind in rows if kind in kinds), None)

    def tokens(self) -> list[Token]:
        rows = self.run("SELECT id, user, label, created FROM keys WHERE kind = 'token'")
        return [Token(*row) for row in rows]

    def revoke(self, token_id: int, actor: str) -> None:
        token = next((token for token in self.tokens() if token.id == token_id), None)
        if token is None:
            raise InputError(_NO_TOKEN(id=token_id))
        with self.transaction():
            self.run("DELETE FROM keys WHERE id = ?", token_id)
            self._note(actor, "token.revoked", token.user, token.label)

    def note_refusal(self, action: str, name: str, address: str) -> None:
        """Of a sign-in. It is the service's entry, so that old ones are deleted as routine."""
        # The service has an alarm for a file that cannot be written.
        with suppress(StorageError), self.transaction(wait=False):
            self._note(SERVICE, action, name, address)

    def _note(self, actor: str, action: str, subject: str, detail: str, **data: str) -> None:
        now = self._now()
        self.append(
            AuditEntry(
                time=now, actor=actor, action=action, subject=subject, detail=detail, data=data
            )
        )
