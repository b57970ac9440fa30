"""Read a case."""

from pathlib import Path

from oxyplan.plant.case import Case
from oxyplan_adapters.files.documents import read_json


def read_case(path: Path) -> Case:
    return read_json(path, Case)
