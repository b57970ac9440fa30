// The strip of alarms on every page. Its height is fixed, so that nothing moves under the pointer.

import { connected, live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { SEVERITIES, actorName } from "../base/names.js";
import { button, quiet, tag } from "../base/parts.js";
import { clock } from "../base/time.js";
import { t } from "../base/words.js";
import { acknowledge, acknowledgeAll } from "../dialogs/alarms.js";
import { hornButton } from "./horn.js";

// The service lists what needs a person first.
export const listedAlarms = () => live.status.alarms.filter((alarm) => !alarm.shelved_until && !alarm.caused_by);
export const shelvedAlarms = () => live.status.alarms.filter((alarm) => alarm.shelved_until);
export const consequences = (cause) => live.status.alarms.filter((alarm) => alarm.caused_by === cause.id && !alarm.shelved_until);
export const unacknowledged = () => listedAlarms().filter((alarm) => !alarm.acknowledged_by);

export function severityTag(alarm) {
  if (alarm.cleared_at) return tag(t("Cleared"));
  // The shape says what the colour says, for those who cannot tell the colours apart.
  const shape = h("span", { "aria-hidden": "true" }, alarm.severity === "critical" ? "■ " : "▲ ");
  return tag([shape, h("span", { class: "word" }, SEVERITIES[alarm.severity])], `${alarm.severity} ${alarm.acknowledged_by ? "seen" : ""}`);
}

export function acknowledgeButton(alarm) {
  if (alarm.acknowledged_by) return quiet(t("seen by {name}", { name: actorName(alarm.acknowledged_by) }));
  return mayAct() && button(t("Acknowledge"), () => acknowledge(alarm));
}

export function alarmStrip() {
  const [alarms, fresh] = [listedAlarms(), unacknowledged()];
  const none = connected() ? t("No alarms.") : t("Alarms are not known while the connection is lost.");
  return h("section", { class: "strip", "aria-label": t("Alarms") },
    counter(alarms, fresh),
    h("ul", { tabindex: 0, "aria-label": t("Alarms, the most urgent first") }, alarms.length ? alarms.flatMap((alarm) => [line(alarm), effectLines(alarm)]) : h("li", { class: "quiet none" }, none)),
    h("div", { class: "controls" },
      hornButton(),
      mayAct() && button(t("Acknowledge all"), () => acknowledgeAll(fresh), { id: "acknowledge-all", disabled: !fresh.length })));
}

function counter(alarms, fresh) {
  const standing = alarms.filter((alarm) => !alarm.cleared_at);
  const worst = ["critical", "warning"].find((severity) => standing.some((alarm) => alarm.severity === severity)) ?? "";
  const shelved = shelvedAlarms().length;
  return h("a", { href: "#alarms", class: `counter ${worst} ${fresh.length ? "" : "seen"}` },
    h("span", {}, t("Alarms"), " ", h("strong", {}, alarms.length)),
    fresh.length > 0 && h("span", {}, t("{count} new", { count: fresh.length })),
    shelved > 0 && h("span", {}, t("{count} shelved", { count: shelved })));
}

// The heats to hold are passed on to the shop, so they are never cut short.
const isReadOut = (alarm) => alarm.code === "hold_heats";

function line(alarm) {
  return h("li", { id: `strip-${alarm.id}`, class: isReadOut(alarm) && "whole" },
    severityTag(alarm),
    h("time", {}, clock(alarm.raised_at)),
    h("a", { href: "#alarms", title: `${alarm.message} ${alarm.action}` },
      alarm.cleared_at ? quiet(t("Cleared: {message}", alarm)) : [h("strong", {}, alarm.message), " ", h("span", { class: "advice" }, alarm.action)]),
    acknowledgeButton(alarm));
}

// A trip's effects are worth a line of their own. Those of a lost link would only repeat it.
function effectLines(cause) {
  const effects = consequences(cause).filter((effect) => effect.expected);
  return [true, false].map((whole) => {
    const words = effects.filter((effect) => isReadOut(effect) === whole).map((effect) => effect.message).join(" ");
    const link = h("a", { href: "#alarms", title: words }, h("span", { "aria-hidden": "true" }, "↳ "), words);
    return words && h("li", { id: `strip-${cause.id}-${whole ? "heats" : "effects"}`, class: `effects ${whole ? "whole" : ""}` }, link);
  });
}
