"""The base of every stored or exchanged record, and the field types they share."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
)

from oxyplan.errors import InputError
from oxyplan.limits import MAX_NAME_LENGTH


class Record(BaseModel):
    """Frozen, with no unknown keys and no NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def stored_json(self) -> str:
        """As it is stored: each message with its code and parameters, not just as English.

        `model_copy` checks nothing, so this proves that the document can be read back.
        """
        try:
            document = self.model_dump_json(round_trip=True)
            self.model_validate_json(document)
        except ValueError as error:
            fault = describe(error) if isinstance(error, ValidationError) else str(error)
            raise InputError(f"it cannot be stored ({fault})") from None
        return document


def iso(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat()


def _epoch_seconds(value: object) -> object:
    if isinstance(value, str):
        value = datetime.fromisoformat(value)
    if isinstance(value, datetime):
        if value.tzinfo is None:
            raise ValueError("a time needs its UTC offset, as in 2026-03-01T06:00:00+01:00")
        return value.timestamp()
    return value


# The year 3000.
LATEST_INSTANT = 32_503_680_000

# Seconds since 1970 in code, ISO 8601 in JSON.
Instant = Annotated[
    float,
    Field(ge=0, le=LATEST_INSTANT),
    BeforeValidator(_epoch_seconds),
    PlainSerializer(iso, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH, pattern=r"^[^\x00-\x1f]+$")]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
# Marks a field that is left out of JSON while it is None or empty: that of a feature not in use.
IF_USED = Field(exclude_if=lambda value: value in (None, (), {}))


def one_or_more(kind: Any) -> BeforeValidator:
    """For a key that takes one value or a list. A fault is named once, for the form given."""
    one = TypeAdapter(kind)
    several = TypeAdapter(Annotated[tuple[kind, ...], Field(min_length=1)])

    def validate(value: object, info: ValidationInfo) -> Any:
        form = several if isinstance(value, (list, tuple)) else one
        return None if value is None else form.validate_python(value, context=info.context)

    return BeforeValidator(validate)


def describe(error: ValidationError) -> str:
    return describe_faults(error.errors())


def describe_faults(errors: Sequence[Mapping[str, Any]]) -> str:
    """Name each bad key and its fault. Values are left out, since one may be a secret."""
    causes = {
        "extra_forbidden": "unknown key",
        "missing": "missing",
        "string_pattern_mismatch": "it holds a character that is not allowed",
    }
    # A list whose only member is bad is also reported as empty, which would mislead.
    parents = {
        tuple(fault["loc"][:-n]) for fault in errors[:10] for n in range(1, len(fault["loc"]))
    }
    faults = []
    for fault in errors[:10]:
        if fault["type"] == "too_short" and tuple(fault["loc"]) in parents:
            continue
        place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in fault["loc"])
        cause = causes.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        faults.append(f"{place.lstrip('.')}: {cause}" if place else cause)
    return "; ".join(faults)
