"""The stored form of the model of oxygen per heat, and of the tasks it learns from."""

from typing import Literal

from oxyplan.records import NonNegative, Positive, Record


class PlannedTask(Record):
    stage: str
    machine: str
    minutes: NonNegative
    planned_nm3: NonNegative
    features: dict[str, float]


class FinishedTask(PlannedTask):
    measured_nm3: float


class TaskOxygen(Record):
    mean_nm3: NonNegative
    sd_nm3: NonNegative


class Encoding(Record):
    """How a task becomes a row of inputs."""

    stages: tuple[str, ...]
    machines: tuple[str, ...]
    features: tuple[str, ...]
    # Of planned oxygen, minutes, then each feature.
    centres: tuple[float, ...]
    spreads: tuple[Positive, ...]


class Hyperparameters(Record):
    variance: Positive = 0.3
    length_scale: Positive = 3
    linear_variance: Positive = 0.1
    noise: Positive = 0.3


class HeatModel(Record):
    format: Literal[1] = 1
    encoding: Encoding
    inputs: tuple[tuple[float, ...], ...]
    # Measured over planned oxygen, less `centre`, over `spread`.
    targets: tuple[float, ...]
    centre: float
    spread: Positive
    hyperparameters: Hyperparameters
