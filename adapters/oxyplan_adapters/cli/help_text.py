"""How `--help` names what an option or an argument takes. Typer's own words are Python's types."""

from typing import Any

from typer.core import TyperArgument, TyperOption

_PLAIN_NAMES = {"int": "N", "float": "NUMBER", "str": "TEXT", "path": "PATH", "Path": "PATH"}


def _value_name(parameter: Any, ctx: Any) -> str:
    is_option = isinstance(parameter, TyperOption)
    if is_option and (parameter.is_flag or parameter.metavar):
        return parameter.metavar or ""
    kind: str = parameter.display_type(ctx).strip("<>").removeprefix("list[").removesuffix("]")
    kind = kind.removesuffix(" range")
    if kind in _PLAIN_NAMES and not is_option:
        return ""  # an argument's name says it
    return _PLAIN_NAMES.get(kind, kind)


def _argument_name(argument: Any) -> str:
    """Typer adds the dots of an argument that may be repeated."""
    name: str = argument.metavar or argument.name.upper()
    return name.removesuffix("...")


def use_plain_value_names() -> None:
    """For every command. Typer has no setting for this, so its own methods are replaced."""
    for kind, method, replacement in (
        (TyperOption, "display_type_rich", _value_name),
        (TyperArgument, "display_type_rich", _value_name),
        (TyperArgument, "display_name_raw", property(_argument_name)),
    ):
        setattr(kind, method, replacement)
