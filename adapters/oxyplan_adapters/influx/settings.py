"""The [influx] table."""

from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from oxyplan.records import Name, Record
from oxyplan_adapters.config.paths import ConfigPath
from oxyplan_adapters.config.secret import Secret


class InfluxSettings(Record):
    url: str
    # On 1.x, the database, or database/retention-policy.
    bucket: Name = "oxyplan"
    # Only 2.x needs it.
    org: Name | None = None
    token: Secret | None = None
    username: Annotated[Name, Field(pattern=r"^[^:\x00-\x1f]+$")] | None = None
    password: Secret | None = None
    # For https with the plant's own certificate authority.
    ca_file: ConfigPath | None = None

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            reachable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            reachable = False
        if not reachable or not url.isprintable() or " " in url:
            raise ValueError("must look like http://host:8086 or https://host:8086")
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError("give credentials as token, or username and password, not in the url")
        return url.rstrip("/")

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("username and password go together")
        if self.token and self.username:
            raise ValueError("give a token, or a username and password, but not both")
        if self.ca_file and not self.url.lower().startswith("https"):
            raise ValueError("ca_file needs an https url")
        return self
