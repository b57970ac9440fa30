"""Who acts, and what each may do."""

from enum import StrEnum
from typing import NamedTuple

from oxyplan.errors import ForbiddenError
from oxyplan.messages import Phrase

_FORBIDDEN = Phrase("role.forbidden", "this needs the role {needed}; {who} has {held}")


class Role(StrEnum):
    """Each role includes those before it."""

    VIEWER = "viewer"
    # The steel shop's planning system. It sends heat plans, and decides nothing.
    MES = "mes"
    OPERATOR = "operator"
    ADMIN = "admin"

    def includes(self, other: "Role") -> bool:
        order = list(Role)
        return order.index(self) >= order.index(other)


_NAMES = {role: Phrase(f"role.{role}", role.value) for role in Role}


class Actor(NamedTuple):
    name: str
    role: Role

    def require(self, role: Role) -> None:
        if not self.role.includes(role):
            needed, held = _NAMES[role](), _NAMES[self.role]()
            raise ForbiddenError(_FORBIDDEN(needed=needed, who=self.name, held=held))
