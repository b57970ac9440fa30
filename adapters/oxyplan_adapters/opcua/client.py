"""asyncua's client, adapted to slow controllers and to certificates that are not strict DER."""

import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from oxyplan_adapters.opcua.certificates import Certificate

# Servers allow few sessions, so one that was cut off must not linger.
_SESSION_SECONDS = 30
_CHANNEL_SECONDS = 3600
# asyncua's probe gives up after one interval, however busy the server. The link has its own.
_NO_PROBE_SECONDS = 1e9


class PlantClient(Client):  # type: ignore[misc]
    """Only the steps with public-key cryptography may take `handshake_seconds`.

    The others time out after `timeout_seconds`, so a dead server is still noticed quickly.
    """

    def __init__(self, endpoint: str, timeout_seconds: float, handshake_seconds: float) -> None:
        super().__init__(endpoint, timeout=timeout_seconds, watchdog_intervall=_NO_PROBE_SECONDS)
        self.name = self.description = "oxyplan"
        self.application_uri = self.product_uri = "urn:oxyplan"
        self.session_timeout = max(_SESSION_SECONDS, handshake_seconds) * 1000
        self.secure_channel_timeout = _CHANNEL_SECONDS * 1000
        self._handshake_seconds = handshake_seconds

    async def open_secure_channel(self, renew: bool = False) -> None:
        with self._handshake_timeout():
            await super().open_secure_channel(renew)

    async def create_session(self) -> Any:
        with self._handshake_timeout():
            return await super().create_session()

    async def activate_session(self, *arguments: Any, **options: Any) -> Any:
        with self._handshake_timeout():
            return await super().activate_session(*arguments, **options)

    def abort(self) -> None:
        """Reset the connection, so that the system discards unsent data and does not retry it."""
        transport = getattr(self.uaclient.protocol, "transport", None)
        if transport is not None:
            with suppress(OSError):
                no_linger = struct.pack("ii", 1, 0)
                transport.get_extra_info("socket").setsockopt(
                    socket.SOL_SOCKET, socket.SO_LINGER, no_linger
                )
            transport.abort()

    @contextmanager
    def _handshake_timeout(self) -> Iterator[None]:
        protocol = self.uaclient.protocol
        usual = protocol.timeout
        protocol.timeout = max(usual, self._handshake_seconds)
        try:
            yield
        finally:
            protocol.timeout = usual

    def _encrypt_password(self, password: str, policy_uri: str) -> Any:
        """Replaces asyncua's method, which refuses a certificate that is not strict DER."""
        key = Certificate(self.security_policy.peer_certificate).public_key()
        token = ua.ua_binary.Primitives.Bytes.pack(password.encode() + (self._server_nonce or b""))
        return security_policies.encrypt_asymmetric(key, token, policy_uri)
