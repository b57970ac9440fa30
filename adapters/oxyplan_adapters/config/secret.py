"""A secret is named in the configuration, never written there."""

import os
from typing import Any

from pydantic import model_validator

from oxyplan.errors import InputError
from oxyplan.records import Record
from oxyplan_adapters.config.paths import ConfigPath


class Secret(Record):
    env: str | None = None
    file: ConfigPath | None = None

    @model_validator(mode="before")
    @classmethod
    def _require_one_source(cls, value: Any) -> Any:
        if not isinstance(value, dict) or sum(v is not None for v in value.values()) != 1:
            raise ValueError('a secret is given as { env = "NAME" } or { file = "path" }')
        return value

    def reveal(self) -> str:
        if self.file is None:
            if value := os.environ.get(self.env or ""):
                return value
            raise InputError(f"the environment variable {self.env} holds a secret and is not set")
        try:
            return self.file.read_text(encoding="utf-8-sig").strip()
        except OSError as error:
            raise InputError(f"cannot read the secret in {self.file}: {error.strerror}") from None
        except UnicodeDecodeError:
            raise InputError(f"the secret in {self.file} is not UTF-8 text") from None
