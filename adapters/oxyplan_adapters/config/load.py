"""Read and validate the configuration file."""

import os.path
from pathlib import Path

from oxyplan.errors import InputError
from oxyplan_adapters.config.settings import Config
from oxyplan_adapters.files.documents import read_toml


def load_config(path: Path, model: type[Config] = Config) -> Config:
    if not os.path.lexists(path):
        raise InputError(
            f"{path}: no such configuration file; write one with `oxyplan init`, "
            "or name yours with --config"
        )
    return read_toml(path, model, {"folder": Path(os.path.realpath(path)).parent})
