// This browser's language, theme and horn, the password, and the way out.

import { show, toast } from "../base/act.js";
import { api, live } from "../base/api.js";
import { h } from "../base/dom.js";
import { ROLES } from "../base/names.js";
import { button, field, select } from "../base/parts.js";
import { prefer, preference } from "../base/preferences.js";
import { setup, t } from "../base/words.js";
import { hornIsOn, testHorn } from "../frame/horn.js";
import { changeOwnPassword } from "./password.js";

function choice(name, label, choices, chosen, then) {
  const onchange = (event) => {
    prefer(name, event.target.value);
    then();
  };
  return field(label, select({ onchange }, choices, chosen));
}

export function languageField() {
  return choice("language", t("Language"), { "": t("As the browser"), ...setup.languages }, preference("language"), () => location.reload());
}

// A fresh page, so that nothing of one user's is left for the next.
const signOut = () => api("DELETE", "/session").then(() => location.reload(), (error) => toast(error.message, true));

export function settings() {
  const { name, role } = live.session;
  show(t("Settings for {name}", { name }), [
    h("p", { class: "quiet" }, t("Your role is {role}. These choices hold for this browser.", { role: ROLES[role] })),
    h("div", { class: "row fields" },
      languageField(),
      choice("theme", t("Theme"), { "": t("As the browser"), light: t("Light"), dark: t("Dark") }, preference("theme"), live.redraw),
      choice("horn", t("Horn"), { on: t("On"), off: t("Off") }, hornIsOn() ? "on" : "off", live.redraw),
      button(t("Test the horn"), testHorn)),
    h("p", { class: "row" }, button(t("Change your password…"), changeOwnPassword), button(t("Sign out"), signOut)),
  ]);
}
