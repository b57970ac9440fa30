"""Read and validate the configuration file."""

import tomllib
from pathlib import Path

from pydantic import ValidationError

from oxyplan.errors import InputError
from oxyplan.records import describe
from oxyplan_adapters.config.settings import Config


def load_config(path: Path) -> Config:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        return Config.model_validate(document, context={"folder": path.resolve().parent})
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}") from None
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None
