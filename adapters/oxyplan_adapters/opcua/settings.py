"""The [opcua] table."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from oxyplan.records import Name, Record
from oxyplan_adapters.config.paths import ConfigPath
from oxyplan_adapters.config.secret import Secret

DEFAULT_PORT = 4840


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


class OpcUaSettings(Record):
    endpoint: str
    # Basic256Sha256 always signs and encrypts.
    security: Literal["Basic256Sha256", "none"] = "Basic256Sha256"
    certificate: ConfigPath | None = None
    private_key: ConfigPath | None = None
    server_certificate: ConfigPath | None = None
    trust_store: ConfigPath | None = None
    username: Name | None = None
    password: Secret | None = None
    publish_seconds: Annotated[float, Field(ge=0.005, le=5)] = 0.5
    # How often the server looks at each tag. 0 asks for every change.
    sample_seconds: Annotated[float, Field(ge=0, le=60)] = 0.25

    _check_endpoint = field_validator("endpoint")(checked_endpoint)

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("username and password go together")
        if self.security == "none":
            if self.certificate or self.private_key or self.server_certificate or self.trust_store:
                raise ValueError('with security = "none" no certificate is used or checked')
        elif not (self.certificate and self.private_key):
            raise ValueError(
                "certificate and private_key are needed (`oxyplan certificate` makes them), "
                'or security = "none" for an insecure connection'
            )
        elif (self.server_certificate is None) == (self.trust_store is None):
            raise ValueError("give either server_certificate or trust_store, to know the server by")
        return self
