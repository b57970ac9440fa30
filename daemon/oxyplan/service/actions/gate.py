"""The one gate that every action passes: it checks the actor's role.

An action is a public method of an `ActionGroup`, marked with `needs`, that takes the actor first.
It runs on the event loop, so two actions interleave only where one of them awaits.
"""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from oxyplan.safety.roles import Actor, Role
from oxyplan.service.state.state import Part

Arguments = ParamSpec("Arguments")
Group = TypeVar("Group")
Result = TypeVar("Result")
_Action = Callable[Concatenate[Group, Actor, Arguments], Result]


def needs(
    role: Role,
) -> Callable[[_Action[Group, Arguments, Result]], _Action[Group, Arguments, Result]]:
    def guard(action: _Action[Group, Arguments, Result]) -> _Action[Group, Arguments, Result]:
        @wraps(action)
        def guarded(
            group: Group, actor: Actor, /, *args: Arguments.args, **kwargs: Arguments.kwargs
        ) -> Result:
            actor.require(role)
            return action(group, actor, *args, **kwargs)

        vars(guarded)["needed_role"] = role
        return guarded

    return guard


class ActionGroup(Part):
    def __init_subclass__(cls) -> None:
        for name, member in vars(cls).items():
            if not name.startswith("_") and not hasattr(member, "needed_role"):
                raise TypeError(f"{cls.__name__}.{name} must say with @needs who may call it")
