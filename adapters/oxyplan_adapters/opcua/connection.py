"""Opening and closing a session, and saying in plain words why it failed."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from asyncua import ua
from asyncua.crypto import security_policies

from oxyplan.errors import InputError, OxyplanError, PlantError
from oxyplan.messages import Phrase
from oxyplan_adapters.opcua import certificates
from oxyplan_adapters.opcua.certificates import Certificate
from oxyplan_adapters.opcua.client import PlantClient
from oxyplan_adapters.opcua.session import Session
from oxyplan_adapters.opcua.settings import HANDSHAKE_SECONDS, TIMEOUT_SECONDS, OpcUaSettings

_CLOSE_SECONDS = 2.0
_ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt
# In the order in which they are chosen.
_POLICIES = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
    "Aes128Sha256RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
}

_LATE = Phrase("opcua.late", "the server did not answer in time")
_ANSWERED = Phrase("opcua.answered", "the server answered {status}")
_NO_SUCH_HOST = Phrase("opcua.no_such_host", "the server's name is not known")
_CLOSED = Phrase("opcua.closed", "the connection was closed")

# asyncua logs a traceback for every failed attempt. Each failure is reported here, once.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)


class AccessError(PlantError):
    """One side does not accept the other. Trying again will not help until a person acts."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.remedy = remedy


def explain(error: BaseException) -> str:
    """The cause of a failure, in words for users."""
    if isinstance(error, OxyplanError):
        return str(error)
    if isinstance(error, TimeoutError):
        return _LATE()
    if isinstance(error, ua.UaStatusCodeError):
        return _ANSWERED(status=ua.StatusCode(error.code).name)
    if isinstance(error, socket.gaierror):
        return _NO_SUCH_HOST()
    if isinstance(error, OSError):
        return os.strerror(error.errno).lower() if error.errno else _CLOSED()
    return f"{type(error).__name__}: {error}"


def raise_if_cancelled() -> None:
    """asyncua swallows a cancellation that arrives while it opens or closes a connection."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


@asynccontextmanager
async def connect(settings: OpcUaSettings, endpoint: str) -> AsyncIterator[Session]:
    """Open a session on a new client. asyncua's own reconnection silently loses items."""
    client = PlantClient(endpoint, settings.timeout_seconds, settings.handshake_seconds)
    session = Session(client, settings.timeout_seconds, settings.handshake_seconds)
    session.certificates = _identify_user(client, settings) | await _secure(client, settings)
    try:
        await _sign_in(client, settings)
        raise_if_cancelled()
        await session.read_limits_and_namespaces()
        yield session
    finally:
        # Closing politely frees one of the server's few sessions, but would flush an unsent write.
        if session.unanswered_writes:
            client.abort()
        await _close(client)


async def fetch_server_certificate(endpoint: str) -> Certificate:
    """The certificate that the server presents. It has not been checked."""
    client = PlantClient(endpoint, TIMEOUT_SECONDS, HANDSHAKE_SECONDS)
    return _presented((await _find_endpoint(client, list(_POLICIES)))[1])


def _presented(offer: ua.EndpointDescription) -> Certificate:
    try:
        return Certificate(offer.ServerCertificate or b"")
    except ValueError:
        raise PlantError("the server presents no readable certificate") from None


async def _find_endpoint(
    client: PlantClient, wanted: Sequence[str]
) -> tuple[str, ua.EndpointDescription]:
    """The first of the `wanted` security policies that the server offers, and its endpoint."""
    try:
        offers = await client.connect_and_get_server_endpoints()
    finally:
        client.abort()
    raise_if_cancelled()
    by_name = {_security_name(offer): offer for offer in offers}
    for policy in wanted:
        if offer := by_name.get(policy if policy == "none" else f"{policy} SignAndEncrypt"):
            return policy, offer
    raise AccessError(
        f"the server does not offer security {' or '.join(wanted)}, "
        f"only {', '.join(sorted(by_name))}",
        f"Enable SignAndEncrypt with one of {', '.join(_POLICIES)} on the server, "
        "and leave `security` out of [opcua].",
    )


def _security_name(offer: ua.EndpointDescription) -> str:
    name = offer.SecurityPolicyUri.rpartition("#")[2].replace("_", "")
    return "none" if name == "None" else f"{name} {ua.MessageSecurityMode(offer.SecurityMode).name}"


def _identify_user(client: PlantClient, settings: OpcUaSettings) -> dict[str, Certificate]:
    if settings.username and settings.password:
        client.set_user(settings.username)
        client.set_password(settings.password.reveal())
    if not (settings.user_certificate and settings.user_private_key):
        return {}
    user, key = certificates.load_pair(settings.user_certificate, settings.user_private_key)
    client.user_certificate, client.user_private_key = user, key
    return {"user": user}


async def _secure(client: PlantClient, settings: OpcUaSettings) -> dict[str, Certificate]:
    discovery = PlantClient(
        client.server_url.geturl(), settings.timeout_seconds, settings.handshake_seconds
    )
    policy, offer = await _find_endpoint(
        discovery, [settings.security] if settings.security else [*_POLICIES]
    )
    if settings.certificate is None or settings.private_key is None:
        return {}
    presented = _presented(offer)
    _require_trust(presented, settings, client.server_url.hostname)
    own, key = certificates.load_identity(settings.certificate, settings.private_key)
    client.application_uri = certificates.application_uri(own) or client.application_uri
    # The channel is encrypted to this certificate, so only the holder of its key can answer.
    client.security_policy = _POLICIES[policy](presented, own, key, _ENCRYPTED)
    client.uaclient.set_security(client.security_policy)
    return {"client": own, "server": presented}


def _require_trust(presented: Certificate, settings: OpcUaSettings, host: str) -> None:
    if pins := settings.pins:
        pinned = any(presented in certificates.load_certificates(pin) for pin in pins)
        fault = None if pinned else f"is not the one pinned in {' or '.join(map(str, pins))}"
    elif settings.trust_store:
        fault = certificates.trust_fault(presented, settings.trust_store, host)
    else:
        raise InputError("opcua: give either server_certificate or trust_store")
    if fault:
        raise AccessError(
            f"the server's certificate (thumbprint {certificates.thumbprint(presented)}) {fault}",
            "Compare the thumbprint with the one on the server. If they agree, fetch it with "
            "`oxyplan certificate --server` and trust that file.",
        )


async def _sign_in(client: PlantClient, settings: OpcUaSettings) -> None:
    try:
        await client.connect()
    except ua.UaStatusCodeError as error:
        status = ua.StatusCode(error.code).name
        if status.startswith(("BadUser", "BadIdentity")):
            raise AccessError(
                f"the server refused {settings.user} ({status})",
                "Correct the user in [opcua], and that user's rights on the server.",
            ) from None
        if status.startswith(("BadCertificate", "BadSecurityChecks")):
            raise _certificate_refused(settings, status) from None
        raise
    except AssertionError:
        # This is how asyncua reports a fault in the answer to opening the secure channel.
        raise _certificate_refused(settings, "it opened no secure channel") from None


def _certificate_refused(settings: OpcUaSettings, sign: str) -> AccessError:
    files = " and ".join(str(f) for f in (settings.certificate, settings.user_certificate) if f)
    return AccessError(
        f"the server refused oxyplan's certificate ({sign})",
        f"Add {files} to the server's trusted certificates.",
    )


async def _close(client: PlantClient) -> None:
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await client.disconnect()
    finally:
        client.abort()
