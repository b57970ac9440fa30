// For an admin: who may sign in, and the tokens that programs use.

import { ask } from "../base/act.js";
import { api, live, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { ROLES } from "../base/names.js";
import { awaited, bullets, button, field, listing, quiet, select, toolbar } from "../base/parts.js";
import { fullDate } from "../base/time.js";
import { t } from "../base/words.js";
import { confirmedPassword, passwordFields } from "../dialogs/password.js";
import { showSecret } from "../dialogs/secret.js";

const USERS_MS = 5000;
const MEANINGS = {
  viewer: t("Viewer: reads, and changes nothing"),
  mes: t("MES: reads, and sends heat plans"),
  operator: t("Operator: decides, overrides and stops"),
  admin: t("Admin: also sets automatic mode, and manages users"),
};
const address = (user) => `/users/${encodeURIComponent(user.name)}`;

export function usersPage() {
  const [users, tokens] = [recall("/users", USERS_MS), recall("/tokens", USERS_MS)];
  if (!users || !tokens) return awaited(users ? "/tokens" : "/users");
  const actions = [t("Actions"), "actions"];
  return [
    toolbar(t("Users and tokens"), button(t("Add a user…"), addUser), button(t("Create a token…"), () => createToken(users))),
    h("div", { class: "columns" },
      listing(t("Users"), [[t("Name"), "name"], t("Role"), actions], users.map((user) => userRow(user, tokens))),
      listing(t("Tokens"), [[t("Acts as"), "name"], [t("What it is for"), "text"], [t("Created"), "short"], actions], tokens.map(tokenRow))),
  ];
}

function userRow(user, tokens) {
  const own = user.name === live.session.name;
  const buttons = [
    button(t("Role…"), () => changeRole(user), { "aria-label": t("Change the role of {name}", user), disabled: own }),
    button(t("Password…"), () => resetPassword(user, tokens), { "aria-label": t("Set a password for {name}", user) }),
    button(t("Remove…"), () => remove(user), { "aria-label": t("Remove {name}", user), disabled: own }),
  ];
  return { id: `user-${user.name}`, cells: [user.name, [ROLES[user.role], " ", !user.has_password && quiet(t("no password"))], buttons] };
}

function tokenRow(token) {
  return { id: `token-${token.id}`, cells: [token.user, token.label, fullDate(token.created), button(t("Revoke…"), () => revoke(token))] };
}

const roleField = (role) => field(t("Role"), select({ name: "role" }, MEANINGS, role));

function addUser() {
  const rule = t("Name: up to 40 of a-z, 0-9, “.”, “_” and “-”, starting with a letter or a digit");
  const content = [
    field(rule, h("input", { name: "name", required: true, maxlength: 40, autocomplete: "off", autocapitalize: "none" })),
    roleField("viewer"),
    passwordFields(false),
    h("p", { class: "quiet" }, t("Leave the password empty for a program, which uses a token.")),
  ];
  ask(t("Add a user"), content, t("Add"), async ({ name, role, ...fields }) => {
    await api("POST", "/users", { name, role, password: confirmedPassword(fields) || null });
    return t("{name} is added.", { name });
  });
}

function change(user, title, content, bodyOf) {
  ask(title, content, t("Save"), async (fields) => {
    await api("PATCH", address(user), bodyOf(fields));
    return t("{name} is changed.", user);
  });
}

const changeRole = (user) => change(user, t("Change the role of {name}", user), roleField(user.role), ({ role }) => ({ role }));

function resetPassword(user, tokens) {
  const labels = tokens.filter((token) => token.user === user.name).map((token) => token.label || t("no. {number}", { number: token.id }));
  const content = [
    passwordFields(true),
    h("p", {}, t("This signs {name} out everywhere.", user)),
    labels.length > 0 && [
      h("p", {}, t("Their tokens keep working, unless you revoke them:")),
      bullets(labels),
      h("label", { class: "check" }, h("input", { type: "checkbox", name: "revoke" }), t("Revoke these tokens too")),
    ],
  ];
  change(user, t("Set a password for {name}", user), content, (fields) => ({ password: confirmedPassword(fields), revoke_tokens: "revoke" in fields }));
}

function remove(user) {
  ask(t("Remove {name}?", user), h("p", {}, t("Their sessions and tokens stop working at once.")), t("Remove"), async () => {
    await api("DELETE", address(user));
    return t("{name} is removed.", user);
  });
}

function createToken(users) {
  const content = [
    field(t("Acts as"), select({ name: "user", required: true }, [["", ""], ...users.map((user) => [user.name, `${user.name} (${ROLES[user.role]})`])])),
    field(t("What it is for"), h("input", { name: "label", maxlength: 200, required: true, autocomplete: "off" })),
  ];
  ask(t("Create a token"), content, t("Create"), async (fields) => {
    const { token } = await api("POST", "/tokens", fields);
    showSecret(t("The new token"), token);
    return t("The token is created.");
  });
}

function revoke(token) {
  const words = h("p", {}, t("“{label}”, which acts as {user}, stops working at once.", token));
  ask(t("Revoke this token?"), words, t("Revoke"), async () => {
    await api("DELETE", `/tokens/${token.id}`);
    return t("The token is revoked.");
  });
}
