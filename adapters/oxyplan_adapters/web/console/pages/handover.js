// What one dispatcher leaves for the next: notes, and all that is not as usual.

import { live, mayAct, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { loopName, setpointWithFlow } from "../base/format.js";
import { CONTROLLERS, MODES, actorName } from "../base/names.js";
import { awaited, bullets, panel, quiet } from "../base/parts.js";
import { dayAndClock, iso, now, span, until, when } from "../base/time.js";
import { t } from "../base/words.js";
import { waitingTitle } from "../frame/decisions.js";
import { orderTitle } from "../frame/orders.js";
import { stopInWords } from "../plant/stops.js";
import { noteForm } from "./note_form.js";

const NOTES_MS = 5000;
const DAY_SECONDS = 86400;
const RECENT_HOURS = 12;

export function notes(start, end, running) {
  const path = `/audit?action=note.&start=${iso(start - DAY_SECONDS)}&end=${iso(end)}`;
  const entries = recall(path, NOTES_MS);
  const note = (entry) => h("div", {}, quiet(`${dayAndClock(entry.time)} · ${entry.actor}`), h("p", { class: "written" }, entry.detail));
  return panel([t("Notes"), " ", quiet(t("from this shift and the day before it, newest first"))],
    mayAct() && noteForm(running),
    h("div", { id: "notes", class: "stack" }, !entries ? awaited(path) : entries.length ? entries.map(note) : quiet(t("None."))));
}

// How many the next dispatcher should not miss.
export function recentNotes() {
  const since = Math.floor(now() / 3600 - RECENT_HOURS) * 3600;
  return recall(`/audit?action=note.&start=${iso(since)}`, 4 * NOTES_MS)?.length;
}

export function standing() {
  const { mode, active_plan: active, approved_plans: approved, waiting, stopped_by: stoppedBy, loops, alarms } = live.status;
  const stops = recall("/planned-stops", NOTES_MS)?.stops.filter((stop) => until(stop.start) < DAY_SECONDS) ?? [];
  return panel(t("As things stand"), bullets([
    t("Mode: {mode}", { mode: MODES[mode] }),
    stoppedBy && t("All writing was stopped by {name}.", { name: actorName(stoppedBy) }),
    active ? t("Plan {id} is in force until {time}.", { id: active.id, time: when(active.horizon.end) }) : t("No plan is in force."),
    ...approved.map((plan) => t("Plan {id} is approved for {span}.", { id: plan.id, span: span(plan.horizon) })),
    ...waiting.map(({ plan }) => waitingTitle(plan)),
    ...live.status.orders.map(orderTitle),
    ...loops.map(unusual),
    ...stops.map(stopInWords),
    ...alarms.filter((alarm) => !alarm.cleared_at && !alarm.caused_by).map((alarm) =>
      alarm.shelved_until ? t("Alarm, shelved until {time}: {message}", { time: when(alarm.shelved_until), message: alarm.message }) : t("Alarm: {message}", alarm)),
  ]));
}

function unusual({ name, controller, override }) {
  if (override) {
    const facts = { name: loopName(name), value: setpointWithFlow(name, override.value), time: when(override.until), by: override.by, reason: override.reason };
    return t("{by} holds {name} at {value} until {time}: {reason}", facts);
  }
  return ["local", "out", "not following"].includes(controller) && t("{name}: {state}", { name: loopName(name), state: CONTROLLERS[controller][0] });
}
