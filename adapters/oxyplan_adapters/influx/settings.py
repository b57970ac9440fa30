"""The [influx] table."""

from oxyplan.records import Record


class InfluxSettings(Record):
    url: str
    bucket: str = "oxyplan"
