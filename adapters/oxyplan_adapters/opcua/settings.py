"""The [opcua] table."""

from typing import Literal

from oxyplan.records import Record


class OpcUaSettings(Record):
    endpoint: str
    security: Literal["Basic256Sha256", "none"] = "Basic256Sha256"
