"""A trained forecaster as plain numbers, from which any scikit-learn can rebuild it."""

from typing import Literal

from oxyplan.records import Instant, NonNegative, Positive, Record

Kind = Literal["gp", "paper"]


class Process(Record):
    """A Gaussian process with an RBF kernel: its data and its hyperparameters."""

    inputs: tuple[tuple[float, ...], ...]
    targets: tuple[float, ...]
    # The variance of each target's noise.
    noise: tuple[Positive, ...]
    variance: Positive
    length_scale: Positive


class BlendFit(Record):
    kind: Literal["gp"] = "gp"
    # A usual change of flow, in which inputs and targets are measured.
    unit: Positive
    # The usual distance of a reading from the mean of its hour.
    jitter: Positive
    weights: tuple[float, ...]
    remainder: Process


class PaperFit(Record):
    kind: Literal["paper"] = "paper"
    centre: float
    spread: Positive
    process: Process


class ForecastModel(Record):
    format: Literal[1] = 1
    trained_at: Instant
    horizon_s: Positive
    lead_s: NonNegative
    fit: BlendFit | PaperFit
    # The interval's half-width, in multiples of the fit's own measure of doubt.
    width: NonNegative
