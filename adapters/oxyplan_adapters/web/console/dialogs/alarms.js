// Acknowledging and shelving.

import { act, ask, reasonField } from "../base/act.js";
import { api } from "../base/api.js";
import { h } from "../base/dom.js";
import { field, select } from "../base/parts.js";
import { clock, duration } from "../base/time.js";
import { t } from "../base/words.js";

const SHELF_MINUTES = { critical: [15, 30, 60], warning: [15, 30, 60, 120, 240, 480, 720] };

export const acknowledge = (alarm) => act("POST", `/alarms/${alarm.id}/acknowledge`, null, t("Acknowledged."));

// Only those that the page has listed, so that one raised a moment ago is not acknowledged unseen.
export const acknowledgeAll = (alarms) => act("POST", "/alarms/acknowledge", { ids: alarms.map((alarm) => alarm.id) }, t("Acknowledged."));

export function shelve(alarm) {
  const content = [
    h("p", {}, h("strong", {}, alarm.message)),
    h("p", {}, t("It leaves the strip and stays silent. If its cause still stands when the time is up, it comes back.")),
    field(t("For how long"), select({ name: "minutes" }, SHELF_MINUTES[alarm.severity].map((length) => [length, duration(60 * length)]), 30)),
    reasonField(),
  ];
  ask(t("Shelve this alarm?"), content, t("Shelve"), async ({ minutes, reason }) => {
    const shelved = await api("POST", `/alarms/${alarm.id}/shelve`, { minutes: Number(minutes), reason });
    return t("Shelved until {time}.", { time: clock(shelved.shelved_until) });
  });
}

export const unshelve = (alarm) => act("DELETE", `/alarms/${alarm.id}/shelve`, null, alarm.cleared_at ? t("Unshelved. The alarm has cleared.") : t("The alarm is back in the strip."));
