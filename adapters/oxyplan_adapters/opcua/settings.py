"""The [opcua] table."""

from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from oxyplan.records import Name, Record, one_or_more
from oxyplan_adapters.config.paths import ConfigPath
from oxyplan_adapters.config.secret import Secret

DEFAULT_PORT = 4840
TIMEOUT_SECONDS = 4.0
HANDSHAKE_SECONDS = 45.0


def checked_endpoint(endpoint: str) -> str:
    """The endpoint with its port filled in. Raises ValueError, which never repeats the input."""
    try:
        url = urlsplit(endpoint.strip())
        port = url.port
    except ValueError:
        raise ValueError("the endpoint's host or port is malformed") from None
    if url.scheme != "opc.tcp" or not url.hostname:
        raise ValueError("an endpoint looks like opc.tcp://host:4840")
    if "@" in url.netloc:
        raise ValueError("keep credentials out of the endpoint; use username and password")
    if port is None:
        url = url._replace(netloc=f"{url.netloc.rstrip(':')}:{DEFAULT_PORT}")
    return url.geturl()


_Endpoint = Annotated[str, AfterValidator(checked_endpoint)]
_Security = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss", "none"]


class OpcUaSettings(Record):
    endpoint: Annotated[str | tuple[str, ...], one_or_more(_Endpoint)]
    # Each policy signs and encrypts. Left out, it is one that the server offers.
    security: _Security | None = None
    certificate: ConfigPath | None = None
    private_key: ConfigPath | None = None
    server_certificate: Annotated[Path | tuple[Path, ...] | None, one_or_more(ConfigPath)] = None
    trust_store: ConfigPath | None = None
    username: Name | None = None
    password: Secret | None = None
    user_certificate: ConfigPath | None = None
    user_private_key: ConfigPath | None = None
    publish_seconds: Annotated[float, Field(ge=0.005, le=5)] = 0.5
    # How often the server looks at each tag. 0 asks for every change.
    sample_seconds: Annotated[float, Field(ge=0, le=60)] = 0.25
    timeout_seconds: Annotated[float, Field(ge=0.1, le=60)] = TIMEOUT_SECONDS
    handshake_seconds: Annotated[float, Field(ge=0.1, le=300)] = HANDSHAKE_SECONDS

    @property
    def endpoints(self) -> tuple[str, ...]:
        return (self.endpoint,) if isinstance(self.endpoint, str) else self.endpoint

    @property
    def pins(self) -> tuple[Path, ...]:
        pins = self.server_certificate
        return (pins,) if isinstance(pins, Path) else pins or ()

    @property
    def user(self) -> str:
        if self.user_certificate:
            return f"the user of {self.user_certificate.name}"
        return f"the user {self.username}" if self.username else "an anonymous user"

    def listen_seconds(self, heartbeat_seconds: float) -> float:
        """How long to listen for a second writer. A Boolean heartbeat rises every second beat."""
        return 2 * heartbeat_seconds + self.sample_seconds + 2 * self.publish_seconds

    @model_validator(mode="after")
    def _check_endpoints_and_user(self) -> Self:
        if len(set(self.endpoints)) < len(self.endpoints):
            raise ValueError("an endpoint is named twice")
        if (self.username is None) != (self.password is None):
            raise ValueError("username and password go together")
        if (self.user_certificate is None) != (self.user_private_key is None):
            raise ValueError("user_certificate and user_private_key go together")
        if self.username and self.user_certificate:
            raise ValueError("give username or user_certificate, not both")
        return self

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if self.security == "none":
            own = self.certificate or self.private_key or self.user_certificate
            if own or self.server_certificate or self.trust_store:
                raise ValueError('with security = "none" no certificate is used or checked')
        elif not (self.certificate and self.private_key):
            raise ValueError(
                "certificate and private_key are needed (`oxyplan certificate` makes them), "
                'or security = "none" for an insecure connection'
            )
        elif (self.server_certificate is None) == (self.trust_store is None):
            raise ValueError("give either server_certificate or trust_store, to know the server by")
        return self
