"""What may be done to users and tokens while the service runs."""

from oxyplan.errors import RefusedError
from oxyplan.messages import Phrase
from oxyplan.safety.roles import Actor, Role
from oxyplan.service.actions.gate import ActionGroup, needs
from oxyplan_adapters.sqlite.state.users import Users

_OWN_ACCOUNT = Phrase(
    "users.own_account", "you cannot remove yourself or change your own role; another admin can"
)


class AccountActions(ActionGroup):
    """An admin cannot give up their own standing, so there is always one left."""

    def __init__(self, users: Users) -> None:
        self._users = users

    @needs(Role.ADMIN)
    def add(self, actor: Actor, name: str, role: Role, password: str | None) -> None:
        self._users.add(name, role, password, actor.name)

    @needs(Role.ADMIN)
    def change(self, actor: Actor, name: str, role: Role | None, password: str | None) -> None:
        if name == actor.name and role not in (None, actor.role):
            raise RefusedError(_OWN_ACCOUNT())
        self._users.require(name)
        # The password first, so that one that is refused changes nothing.
        if password is not None:
            self._users.set_password(name, password, actor.name)
        if role is not None:
            self._users.set_role(name, role, actor.name)

    @needs(Role.VIEWER)
    def change_own_password(self, actor: Actor, password: str, session_key: str) -> None:
        self._users.set_password(actor.name, password, actor.name, kept_session=session_key)

    @needs(Role.ADMIN)
    def remove(self, actor: Actor, name: str) -> None:
        if name == actor.name:
            raise RefusedError(_OWN_ACCOUNT())
        self._users.remove(name, actor.name)

    @needs(Role.ADMIN)
    def create_token(self, actor: Actor, name: str, label: str) -> str:
        return self._users.issue(name, "token", actor.name, label=label)

    @needs(Role.ADMIN)
    def revoke_token(self, actor: Actor, token_id: int) -> None:
        self._users.revoke(token_id, actor.name)

    @needs(Role.ADMIN)
    def revoke_tokens_of(self, actor: Actor, name: str) -> None:
        for token in self._users.tokens():
            if token.user == name:
                self._users.revoke(token.id, actor.name)
