"""What a case holds that the published model knows nothing of."""

from collections.abc import Iterator, Sequence

from oxyplan.messages import Message, Phrase
from oxyplan.plant.case import Case

_UNUSED = Phrase("explain.unused_inputs", "The published model ignores this case's {keys:and}.")


def explain_unused_inputs(case: Case) -> Iterator[Message]:
    """Say which inputs the published model ignores, since silence would mislead."""
    inputs: dict[str, Sequence[object]] = {
        "availability": [asu.availability for asu in case.asus],
        "fixed": [each.fixed for each in case.asus] + [each.fixed for each in case.furnaces],
        "by_hand": [asu.by_hand for asu in case.asus],
        "furnaces.rate": [furnace.rate for furnace in case.furnaces],
        "furnaces.deviation": [each.deviation for each in case.furnaces],
        "scenarios.deviation": [each.deviation for each in case.scenarios],
        "other_deviation": [case.other_deviation],
        "tariff": [case.tariff],
        "protection": [case.protection],
        "ceiling": [each.ceiling for each in case.furnaces] + [case.shop_ceiling],
        "economics": [case.economics],
        "liquid": [case.liquid],
        "headers": case.headers,
        "compressors": case.compressors,
        "letdowns": case.letdowns,
        "floors": list(case.floors),
    }
    if keys := [key for key, values in inputs.items() if any(v is not None for v in values)]:
        yield _UNUSED(keys=keys)
