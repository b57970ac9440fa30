// Every alarm in full, with what to do, and those on the shelf.

import { mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { bullets, button, fold, linkButton, listing, panel, quiet, table, toolbar } from "../base/parts.js";
import { when } from "../base/time.js";
import { t } from "../base/words.js";
import { shelve, unshelve } from "../dialogs/alarms.js";
import { acknowledgeButton, consequences, listedAlarms, severityTag, shelvedAlarms } from "../frame/alarm_strip.js";

export function alarmsPage() {
  const shelved = shelvedAlarms();
  return [
    toolbar(t("Alarms"), linkButton(t("Past alarms"), "#audit/alarm")),
    listing(t("Standing, or not yet acknowledged"), [t("Severity"), [t("Since"), "short"], [t("What"), "text"], [t("What to do"), "text"], [t("Actions"), "actions"]], listedAlarms().map(row)),
    shelved.length > 0 && panel(t("Shelved"), table([t("Severity"), [t("What"), "text"], [t("Until"), "short"], [t("By"), "name"], [t("Reason"), "text"], [t("Actions"), "actions"]], shelved.map(shelvedRow))),
  ];
}

function what(alarm) {
  const messages = (expected) => consequences(alarm).filter((each) => each.expected === expected).map((each) => each.message);
  const [effects, following] = [messages(true), messages(false)];
  return [
    alarm.cleared_at ? quiet(alarm.message) : h("strong", {}, alarm.message), " ",
    alarm.repeats > 0 && quiet(t("Repeats: {count}", { count: alarm.repeats })),
    effects.length > 0 && bullets(effects),
    following.length > 0 && fold(t("What follows from it: {count}", { count: following.length }), bullets(following)),
  ];
}

function row(alarm) {
  const cells = [
    severityTag(alarm),
    when(alarm.raised_at),
    what(alarm),
    alarm.cleared_at ? quiet(t("It cleared at {time}.", { time: when(alarm.cleared_at) })) : alarm.action,
    [acknowledgeButton(alarm), mayAct() && !alarm.cleared_at && button(t("Shelve…"), () => shelve(alarm), { id: `shelve-${alarm.id}` })],
  ];
  return { id: `alarm-${alarm.id}`, cells };
}

function shelvedRow(alarm) {
  const cells = [severityTag(alarm), what(alarm), when(alarm.shelved_until), alarm.shelved_by, alarm.shelved_because, mayAct() && button(t("Unshelve"), () => unshelve(alarm))];
  return { id: `shelved-${alarm.id}`, cells };
}
