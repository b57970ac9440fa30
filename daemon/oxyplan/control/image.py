"""The frozen image of the plant that one cycle works on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan.ports import LinkStatus


@dataclass(frozen=True)
class Image:
    """Each signal is in `values` if it is fresh, good and plausible, and in `faults` if not."""

    now: float
    values: Mapping[str, float]
    faults: Mapping[str, str]
    link_fault: str | None


def take_image(
    signals: Iterable[Signal],
    samples: Mapping[str, Sample],
    link: LinkStatus,
    now: float,
    stale_seconds: float,
) -> Image:
    link_fault = _link_fault(link, stale_seconds)
    values, faults = {}, {}
    for signal in signals:
        sample = samples.get(signal.key)
        fault = link_fault or link.problems.get(signal.key) or _sample_fault(signal, sample, now)
        if fault:
            faults[signal.key] = fault
        elif sample and sample.value is not None:
            values[signal.key] = sample.value
    return Image(now, values, faults, link_fault)


def _link_fault(link: LinkStatus, stale_seconds: float) -> str | None:
    if not link.connected:
        return "no connection to the control system"
    if link.silent_seconds > stale_seconds:
        return "the control system has gone silent"
    return None


def _sample_fault(signal: Signal, sample: Sample | None, now: float) -> str | None:
    if sample is None or sample.quality is Quality.GAP:
        return "no value has arrived"
    if sample.quality is not Quality.GOOD or sample.value is None:
        return "its quality is not good"
    if not signal.plausible(sample.value):
        return f"its value is not plausible ({signal.low:,g} to {signal.high:,g} is expected)"
    if signal.frozen_seconds and now - sample.time > signal.frozen_seconds:
        return f"it has not changed for over {signal.frozen_seconds:g} s"
    return None
