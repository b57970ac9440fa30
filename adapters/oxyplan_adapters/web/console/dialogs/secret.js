// A secret that is shown once, such as a new token.

import { show } from "../base/act.js";
import { h, render } from "../base/dom.js";
import { button, field } from "../base/parts.js";
import { t } from "../base/words.js";

export function showSecret(title, secret) {
  const input = h("input", { readonly: true, value: secret, onfocus: () => input.select() });
  const outcome = h("span", { role: "status" });
  async function copy() {
    try {
      await navigator.clipboard.writeText(secret);
      render(outcome, t("Copied."));
    } catch {
      input.focus();
      render(outcome, t("The browser refused. Press Ctrl+C to copy it."));
    }
  }
  show(title, [field(t("Copy it now. It cannot be shown again."), input), h("div", { class: "row" }, button(t("Copy"), copy, { class: "primary" }), outcome)]);
}
