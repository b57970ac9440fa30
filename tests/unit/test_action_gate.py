"""No action runs for an actor who lacks its role."""

import importlib
import pkgutil

import pytest

from oxyplan.errors import ForbiddenError
from oxyplan.safety.roles import Actor, Role
from oxyplan.service import actions
from oxyplan.service.actions.gate import ActionGroup

LOOKING = ("WeekActions.outlook",)


def every_action():
    for module in pkgutil.iter_modules(actions.__path__):
        importlib.import_module(f"{actions.__name__}.{module.name}")
    return {
        f"{group.__name__}.{name}": action
        for group in ActionGroup.__subclasses__()
        if group.__module__.startswith(actions.__name__)
        for name, action in vars(group).items()
        if not name.startswith("_")
    }


@pytest.mark.parametrize(
    ("role", "allowed"), [(Role.VIEWER, LOOKING), (Role.MES, (*LOOKING, "HeatActions."))]
)
def test_a_viewer_may_change_nothing_and_the_mes_only_hand_in_heat_plans(role, allowed):
    forbidden = {name: act for name, act in every_action().items() if not name.startswith(allowed)}
    assert {"SwitchActions.stop", "PlanActions.approve"} <= forbidden.keys()
    for action in forbidden.values():
        with pytest.raises(ForbiddenError, match=f"someone has {role}"):
            action(None, Actor("someone", role))


def test_an_action_that_names_no_role_cannot_be_defined():
    with pytest.raises(TypeError, match="must say with @needs"):

        class Careless(ActionGroup):
            def trip(self, actor): ...
