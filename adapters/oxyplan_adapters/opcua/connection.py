"""Opening and closing a session, and saying in plain words why it failed."""

import asyncio
import logging
import os
import socket
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509

from oxyplan.errors import InputError, OxyplanError, PlantError
from oxyplan_adapters.opcua import certificates
from oxyplan_adapters.opcua.session import REQUEST_SECONDS, Session
from oxyplan_adapters.opcua.settings import OpcUaSettings

# Servers allow few sessions, so one that was cut off must not linger.
_SESSION_SECONDS = 30
_CHANNEL_SECONDS = 3600
_GOODBYE_SECONDS = 2.0
# asyncua's probe gives up after one interval, however busy the server. The link has its own.
_NO_PROBE_SECONDS = 1e9
_ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt

# asyncua logs a traceback for every failed attempt. Each failure is reported here, once.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)


class AccessError(PlantError):
    """One side does not accept the other. Trying again will not help until a person acts."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.remedy = remedy


def explain(error: BaseException) -> str:
    if isinstance(error, OxyplanError):
        return str(error)
    if isinstance(error, TimeoutError):
        return "the server did not answer in time"
    if isinstance(error, ua.UaStatusCodeError):
        return f"the server answered {ua.StatusCode(error.code).name}"
    if isinstance(error, socket.gaierror):
        return "the server's name is not known"
    if isinstance(error, OSError):
        return os.strerror(error.errno).lower() if error.errno else "the connection was closed"
    return f"{type(error).__name__}: {error}"


@asynccontextmanager
async def connect(settings: OpcUaSettings) -> AsyncIterator[Session]:
    """A fresh client each time: asyncua's own reconnection loses items without a word."""
    client = _client(settings.endpoint)
    if settings.username and settings.password:
        client.set_user(settings.username)
        client.set_password(settings.password.reveal())
    server_certificate = await _secure(client, settings)
    try:
        await _sign_in(client, settings)
        session = Session(client, server_certificate)
        await session.learn_server()
        yield session
    except (OSError, PlantError):
        # No goodbye on a link in doubt: it would push out any write still waiting to be sent.
        _cut(client)
        raise
    finally:
        await _close(client)


async def fetch_server_certificate(endpoint: str) -> x509.Certificate:
    """What the server presents. Nothing vouches for it yet."""
    offer = await _find_offer(endpoint, SecurityPolicyBasic256Sha256.URI, _ENCRYPTED)
    try:
        return certificates.first_certificate(offer.ServerCertificate or b"")
    except ValueError:
        raise PlantError("the server presents no readable certificate") from None


def _client(endpoint: str) -> Client:
    client = Client(endpoint, timeout=REQUEST_SECONDS, watchdog_intervall=_NO_PROBE_SECONDS)
    client.name = client.description = "oxyplan"
    client.application_uri = client.product_uri = "urn:oxyplan"
    client.session_timeout = _SESSION_SECONDS * 1000
    client.secure_channel_timeout = _CHANNEL_SECONDS * 1000
    return client


async def _find_offer(endpoint: str, policy: str, mode: int) -> ua.EndpointDescription:
    client = _client(endpoint)
    try:
        offers = await client.connect_and_get_server_endpoints()
    finally:
        _cut(client)
    for offer in offers:
        if (offer.SecurityPolicyUri, offer.SecurityMode) == (policy, mode):
            return offer
    offered = sorted({_security_name(o.SecurityPolicyUri, o.SecurityMode) for o in offers})
    raise AccessError(
        f"the server does not offer security {_security_name(policy, mode)}, "
        f"only {', '.join(offered)}",
        "Enable Basic256Sha256 with SignAndEncrypt on the server, and use it in [opcua].",
    )


def _security_name(policy: str, mode: int) -> str:
    name = policy.rpartition("#")[2]
    return "none" if name == "None" else f"{name} {ua.MessageSecurityMode(mode).name}"


async def _secure(client: Client, settings: OpcUaSettings) -> x509.Certificate | None:
    if settings.certificate is None or settings.private_key is None:
        await _find_offer(
            settings.endpoint, client.security_policy.URI, ua.MessageSecurityMode.None_
        )
        return None
    presented = await fetch_server_certificate(settings.endpoint)
    _require_trust(presented, settings, client.server_url.hostname)
    own, key = certificates.load_identity(settings.certificate, settings.private_key)
    client.application_uri = certificates.application_uri(own)
    # The channel is encrypted to this certificate, so only the holder of its key can answer.
    client.security_policy = SecurityPolicyBasic256Sha256(presented, own, key, _ENCRYPTED)
    client.uaclient.set_security(client.security_policy)
    return presented


def _require_trust(presented: x509.Certificate, settings: OpcUaSettings, host: str) -> None:
    if pin := settings.server_certificate:
        pinned = presented in certificates.load_certificates(pin)
        fault = None if pinned else f"is not the one pinned in {pin}"
    elif settings.trust_store:
        fault = certificates.distrust(presented, settings.trust_store, host)
    else:
        raise InputError("opcua: give either server_certificate or trust_store")
    if fault:
        raise AccessError(
            f"the server's certificate (thumbprint {certificates.thumbprint(presented)}) {fault}",
            "Compare the thumbprint with the one on the server. If they agree, fetch it with "
            "`oxyplan certificate --server` and trust that file.",
        )


async def _sign_in(client: Client, settings: OpcUaSettings) -> None:
    try:
        await client.connect()
    except ua.UaStatusCodeError as error:
        status = ua.StatusCode(error.code).name
        if status.startswith(("BadUser", "BadIdentity")):
            who = f"the user {settings.username}" if settings.username else "an anonymous user"
            raise AccessError(
                f"the server refused {who} ({status})",
                "Correct username and password in [opcua], and the user's rights on the server.",
            ) from None
        if status.startswith(("BadCertificate", "BadSecurityChecks")):
            raise _certificate_refused(settings, status) from None
        raise
    except AssertionError:
        # This is how asyncua reports a fault in the answer to opening the secure channel.
        raise _certificate_refused(settings, "it opened no secure channel") from None


def _certificate_refused(settings: OpcUaSettings, sign: str) -> AccessError:
    return AccessError(
        f"the server refused oxyplan's certificate ({sign})",
        f"Add {settings.certificate} to the server's trusted certificates.",
    )


def _cut(client: Client) -> None:
    """Drop the socket with all that is unsent, which the system would go on trying to deliver."""
    transport = getattr(client.uaclient.protocol, "transport", None)
    if transport is not None:
        with suppress(OSError):
            no_linger = struct.pack("ii", 1, 0)
            transport.get_extra_info("socket").setsockopt(
                socket.SOL_SOCKET, socket.SO_LINGER, no_linger
            )
        transport.abort()


async def _close(client: Client) -> None:
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(_GOODBYE_SECONDS):
                await client.disconnect()
    finally:
        _cut(client)
