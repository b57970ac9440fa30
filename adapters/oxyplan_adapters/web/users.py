"""Routes for an admin: users and tokens."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from oxyplan.records import Instant, Record
from oxyplan.safety.roles import Role
from oxyplan_adapters.accounts import AccountActions
from oxyplan_adapters.web.access import Admin, Parts
from oxyplan_adapters.web.fields import Id
from oxyplan_adapters.web.language import TranslatedRoute

router = APIRouter(tags=["users"], route_class=TranslatedRoute)

UserName = Annotated[str, Field(max_length=100)]
Password = Annotated[str, Field(max_length=1000)]


class Account(Record):
    name: str
    role: Role
    has_password: bool


class NewAccount(Record):
    name: UserName
    role: Role
    # Left out for a program, which uses tokens only.
    password: Password | None = None


class AccountChange(Record):
    role: Role | None = None
    password: Password | None = None
    # A new password ends the user's sessions. Their tokens stay, unless this is set.
    revoke_tokens: bool = False


class TokenRequest(Record):
    user: UserName
    label: Annotated[str, Field(max_length=200)] = ""


class ListedToken(Record):
    id: int
    user: str
    label: str
    created: Instant


class NewToken(Record):
    token: str


@router.get("/users", summary="Everyone who may sign in or hold a token")
async def list_users(_: Admin, parts: Parts) -> list[Account]:
    users = parts.users
    return [
        Account(name=name, role=role, has_password=users.password_hash(name) is not None)
        for name, role in users.everyone()
    ]


@router.post("/users", status_code=204, summary="Add a user")
async def add_user(account: NewAccount, admin: Admin, parts: Parts) -> None:
    AccountActions(parts.users).add(admin, account.name, account.role, account.password)


@router.patch("/users/{name}", status_code=204, summary="Change a user's role or password")
async def change_user(name: str, change: AccountChange, admin: Admin, parts: Parts) -> None:
    accounts = AccountActions(parts.users)
    accounts.change(admin, name, change.role, change.password)
    if change.revoke_tokens:
        accounts.revoke_tokens_of(admin, name)


@router.delete("/users/{name}", status_code=204, summary="Remove a user, with their tokens")
async def remove_user(name: str, admin: Admin, parts: Parts) -> None:
    AccountActions(parts.users).remove(admin, name)


@router.get("/tokens", summary="The tokens, without their secrets")
async def list_tokens(_: Admin, parts: Parts) -> list[ListedToken]:
    return [ListedToken(**token._asdict()) for token in parts.users.tokens()]


@router.post("/tokens", status_code=201, summary="Create a token; it cannot be shown again")
async def create_token(request: TokenRequest, admin: Admin, parts: Parts) -> NewToken:
    token = AccountActions(parts.users).create_token(admin, request.user, request.label)
    return NewToken(token=token)


@router.delete("/tokens/{token_id}", status_code=204, summary="Revoke a token")
async def revoke_token(token_id: Id, admin: Admin, parts: Parts) -> None:
    AccountActions(parts.users).revoke_token(admin, token_id)
