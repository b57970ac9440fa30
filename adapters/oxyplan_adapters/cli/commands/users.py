"""`oxyplan user` and `oxyplan token`. They work on the state folder, running or not."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from oxyplan.safety.roles import Role
from oxyplan_adapters.cli.options import DEFAULT_CONFIG, ConfigOption

if TYPE_CHECKING:
    from oxyplan_adapters.sqlite.state.users import Users

_ACTOR = "command line"

user_app = typer.Typer(help="Manage who may sign in.", no_args_is_help=True)
token_app = typer.Typer(
    help="Manage tokens, for programs and this command line.", no_args_is_help=True
)


@contextmanager
def _users(config: Path) -> Iterator["Users"]:
    from oxyplan_adapters.config.load import load_config
    from oxyplan_adapters.sqlite.state.users import Users

    with closing(Users(load_config(config).storage.directory)) as users:
        yield users


def _new_password() -> str:
    """Never from an argument, which other users of the machine could see."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


@user_app.command("add")
def add_user(
    name: str,
    role: Annotated[Role, typer.Option(help="What the user may do.")] = Role.VIEWER,
    no_password: Annotated[
        bool, typer.Option("--no-password", help="For a program, which uses tokens only.")
    ] = False,
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with _users(config) as users:
        users.add(name, role, None if no_password else _new_password(), _ACTOR)
    print(f"Added {name} as {role}.")


@user_app.command("password")
def set_password(name: str, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Set a new password, and sign the user out everywhere."""
    with _users(config) as users:
        users.set_password(users.require(name).name, _new_password(), _ACTOR)
    print(f"{name} has a new password.")


@user_app.command("role")
def set_role(name: str, role: Role, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Change a user's role."""
    with _users(config) as users:
        users.set_role(name, role, _ACTOR)
    print(f"{name} now has the role {role}.")


@user_app.command("remove")
def remove_user(name: str, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Remove a user, with all their sessions and tokens."""
    with _users(config) as users:
        users.remove(name, _ACTOR)
    print(f"Removed {name}.")


@user_app.command("list")
def list_users(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """List the users."""
    from oxyplan_adapters.cli.output import print_table

    with _users(config) as users:
        print_table(("User", "Role"), users.everyone(), text_columns=2)


@token_app.command("create")
def create_token(
    user: str,
    label: Annotated[str, typer.Option(help="What it is for.")] = "",
    config: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Print a new token that acts as a user. It cannot be shown again."""
    with _users(config) as users:
        print(users.issue(user, "token", _ACTOR, label=label))


@token_app.command("list")
def list_tokens(config: ConfigOption = DEFAULT_CONFIG) -> None:
    """List the tokens."""
    from oxyplan_adapters.cli.output import print_table

    with _users(config) as users:
        rows = [
            (str(t.id), t.user, t.label, f"{datetime.fromtimestamp(t.created, UTC):%Y-%m-%d}")
            for t in users.tokens()
        ]
    print_table(("Token", "User", "Label", "Created"), rows, text_columns=4)


@token_app.command("revoke")
def revoke_token(token: int, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Revoke a token by its number, at once."""
    with _users(config) as users:
        users.revoke(token, _ACTOR)
    print(f"Revoked token {token}.")
