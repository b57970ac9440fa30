// A new password: one's own, or one that an admin sets.

import { ask } from "../base/act.js";
import { api } from "../base/api.js";
import { h } from "../base/dom.js";
import { field } from "../base/parts.js";
import { t } from "../base/words.js";

const SHORTEST_PASSWORD = 10;

// It is typed twice, since nobody sees a slip in it.
export function passwordFields(required) {
  const input = (name) => h("input", { name, type: "password", autocomplete: "new-password", required });
  return [
    field(t("New password: {count} characters or more, not counting spaces", { count: SHORTEST_PASSWORD }), input("password")),
    field(t("The same again"), input("again")),
  ];
}

export function confirmedPassword({ password, again }) {
  if (password !== again) throw new Error(t("the two new passwords differ"));
  return password;
}

export function changeOwnPassword() {
  const content = [
    field(t("Current password"), h("input", { name: "current", type: "password", autocomplete: "current-password", required: true })),
    passwordFields(true),
    h("p", {}, t("This signs you out everywhere else. Any tokens of yours keep working.")),
  ];
  ask(t("Change your password"), content, t("Save"), async (fields) => {
    await api("PUT", "/session/password", { current: fields.current, new: confirmedPassword(fields) });
    return t("Your password is changed.");
  });
}
