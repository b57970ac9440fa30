// A card for each ASU or compressor that is out: when plans count on it again.

import { act, ask } from "../base/act.js";
import { api, live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { button, field } from "../base/parts.js";
import { fromField, iso, now, seconds, toField, when, zoneName } from "../base/time.js";
import { t } from "../base/words.js";

const USUAL_SECONDS = 3600;

const path = (name) => `/asus/${encodeURIComponent(name)}/expected-return`;

export const outages = (shown) => (shown === "now" ? live.status.outages.map(card) : []);

function card(outage) {
  const { name, due_back: due, given_by: givenBy } = outage;
  const words = due ? t("Plans count on {name} again from {time}.", { name, time: when(due) }) : t("Plans do without {name} until it is back.", { name });
  return h("section", { id: `outage-${name}`, class: "panel decision row" },
    h("h2", { class: "grow" }, words),
    mayAct() && givenBy && button(t("Return not known"), () => act("DELETE", path(name), null, t("A new plan follows."))),
    mayAct() && button(t("Expected back…"), () => expectBack(outage)));
}

function expectBack({ name, due_back: due }) {
  const time = due ? seconds(due) : now() + USUAL_SECONDS;
  const content = [
    field(t("Giving oxygen again at"), h("input", { name: "time", type: "datetime-local", value: toField(time), required: true })),
    h("p", { class: "quiet" }, t("This is plant time ({zone}). Allow for the start-up. If the time passes and the unit is still out, an alarm says so, and plans do without it again.", { zone: zoneName(time) })),
  ];
  ask(t("When is {name} expected back?", { name }), content, t("Plan for this"), async (fields) => {
    await api("PUT", path(name), { time: iso(fromField(fields.time)) });
    return t("A new plan follows.");
  });
}
