"""Line protocol. The client's own `Point` corrupts a tag with a newline or a final backslash."""

import math
import re
from collections.abc import Iterable, Mapping

from oxyplan.ports import Point

SAMPLE_MEASUREMENT = "sample"
# InfluxDB takes 64 KB, and a character has up to four bytes.
_LONGEST_TEXT = 16_000

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")
# In a name, no escape for these backslashes is read alike by every version.
_AMBIGUOUS_BACKSLASH = re.compile(r'\\(?=[\\,= "]|$)')
_SEPARATOR = re.compile(r"[,= ]")


def stored_name(text: str) -> str:
    """A tag as InfluxDB will hold it."""
    plain = _UNPRINTABLE.sub(" ", text)
    return _AMBIGUOUS_BACKSLASH.sub("\N{FULLWIDTH REVERSE SOLIDUS}", plain)


def quoted_text(text: str) -> str:
    plain = _UNPRINTABLE.sub(" ", text[:_LONGEST_TEXT])
    return '"' + plain.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _name(text: str) -> str:
    return _SEPARATOR.sub(r"\\\g<0>", stored_name(text))


class LineEncoder:
    """Every number is written as a float, and every time in nanoseconds."""

    def __init__(self, plant: str) -> None:
        self._plant = plant
        self._sample_series: dict[int, str] = {}

    def series(self, measurement: str, tags: Mapping[str, str]) -> str:
        pairs = sorted({**tags, "plant": self._plant}.items())
        return ",".join([_name(measurement), *(f"{_name(k)}={_name(v)}" for k, v in pairs if v)])

    def point(self, point: Point) -> str | None:
        """None if it has nothing to store: NaN is a gap, and a gap is a field left out."""
        fields = ",".join(
            f"{_name(name)}={quoted_text(value) if isinstance(value, str) else repr(float(value))}"
            for name, value in point.fields.items()
            if isinstance(value, str) or math.isfinite(value)
        )
        if not fields:
            return None
        return f"{self.series(point.measurement, point.tags)} {fields} {round(point.time * 1e6)}000"

    def samples(
        self, keys: Mapping[int, str], samples: Iterable[tuple[int, int, float, int]]
    ) -> list[str]:
        series = self._sample_series
        for signal in keys.keys() - series.keys():
            name, _, role = keys[signal].rpartition(".")
            series[signal] = self.series(SAMPLE_MEASUREMENT, {"name": name, "role": role})
        return [
            f"{series[signal]} quality={quality} {microseconds}000"
            if math.isnan(value)
            else f"{series[signal]} value={value!r},quality={quality} {microseconds}000"
            for signal, microseconds, value, quality in samples
        ]
