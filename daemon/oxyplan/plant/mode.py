"""The modes, from the least authority to the most."""

from enum import StrEnum


class Mode(StrEnum):
    ADVISORY = "advisory"
    SUPERVISED = "supervised"
    AUTOMATIC = "automatic"
