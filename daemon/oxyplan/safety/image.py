"""The frozen image of the plant that one cycle works on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from oxyplan.messages import Phrase
from oxyplan.plant.signals import Quality, Sample, Signal
from oxyplan.ports import LinkStatus, OtherWriter

_NO_LINK = Phrase("image.no_link", "no connection to the control system")
_SILENT = Phrase("image.silent", "the control system has gone silent")
_NO_VALUE = Phrase("image.no_value", "no value has arrived")
_NOT_GOOD = Phrase("image.not_good", "its quality is not good")
_IMPLAUSIBLE = Phrase(
    "image.implausible", "its value is not plausible ({low:,g} to {high:,g} is expected)"
)


@dataclass(frozen=True)
class Image:
    """Each signal is in `values` if it is fresh, good and plausible, and in `faults` if not."""

    now: float
    values: Mapping[str, float]
    faults: Mapping[str, str]
    link_fault: str | None
    other_writer: OtherWriter = "none"
    # The link has only just come up, so a value that is missing may be on its way.
    settling: bool = False
    # Not yet checked against the others since a start or a gap. No write may depend on them.
    unproven: frozenset[str] = frozenset()

    def can_write_on(self, keys: Iterable[str]) -> bool:
        return not any(key in self.faults or key in self.unproven for key in keys)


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
        fault = link_fault or link.problems.get(signal.key) or _sample_fault(signal, sample)
        if fault:
            faults[signal.key] = fault
        elif sample and sample.value is not None:
            values[signal.key] = sample.value
    return Image(now, values, faults, link_fault, link.other_writer)


def _link_fault(link: LinkStatus, stale_seconds: float) -> str | None:
    if not link.connected:
        return _NO_LINK()
    if link.silent_seconds > stale_seconds:
        return _SILENT()
    return None


def _sample_fault(signal: Signal, sample: Sample | None) -> str | None:
    if sample is None or sample.quality is Quality.GAP:
        return _NO_VALUE()
    if sample.quality is not Quality.GOOD or sample.value is None:
        return _NOT_GOOD()
    if not signal.plausible(sample.value):
        return _IMPLAUSIBLE(low=signal.low, high=signal.high)
    return None
