"""A sentence about a store's level, for a plant that reads it in Nm³ or as a pressure."""

from typing import NamedTuple

from oxyplan.messages import Message, Phrase
from oxyplan.plant.case import Gasholder

_LEVELS, _GAPS = ("level", "low", "high"), ("gap", "room", "widest")


class LevelPhrase(NamedTuple):
    """Both take the same facts, in Nm³. The second gets each of `_LEVELS` and `_GAPS` as the text
    of a pressure, and the limits as `min` and `max`. It never says "full" or "empty"."""

    as_volume: Phrase
    as_pressure: Phrase

    def __call__(self, store: Gasholder, **facts: object) -> Message:
        scale = store.pressure
        if scale is None:
            return self.as_volume(**facts)
        for name, nm3 in facts.items():
            if name in _LEVELS + _GAPS and isinstance(nm3, int | float):
                facts[name] = scale.show(nm3) if name in _LEVELS else scale.show_gap(nm3)
        return self.as_pressure(**facts, min=scale.show(store.min), max=scale.show(store.max))
