// The page for the audit trail.

import { recall } from "./api.js";
import { h, quiet, table } from "./dom.js";
import { day, exactClock } from "./format.js";

const PAGE = 100;
const AUDIT_MS = 3000;
const FILTERS = { "": "Everything", plan: "Plans", override: "Overrides", "write.": "Writes", alarm: "Alarms", mode: "Mode changes", writing: "Stops", session: "Sign-ins" };

export function auditPage(action = "", before = "") {
  if (!Object.hasOwn(FILTERS, action)) action = "";
  const entries = recall(`/audit?action=${action}&limit=${PAGE}${Number(before) ? `&before=${Number(before)}` : ""}`, AUDIT_MS);
  const options = Object.entries(FILTERS).map(([value, text]) => h("option", { value, selected: value === action }, text));
  const rows = entries?.map((entry) => [
    `${day(entry.time)} ${exactClock(entry.time)}`, entry.actor, entry.action, entry.subject, entry.detail,
    entry.plan_id ? h("a", { href: `#plan/${entry.plan_id}` }, entry.plan_id) : "",
  ]);
  return h("section", { class: "panel" },
    h("div", { class: "row" },
      h("h2", { class: "grow" }, "Audit trail"),
      h("select", { "aria-label": "Show", onchange: (event) => (location.hash = `audit/${event.target.value}`) }, options),
      before && h("a", { class: "button", href: `#audit/${action}` }, "Newest"),
      entries?.length === PAGE && h("a", { class: "button", href: `#audit/${action}/${entries.at(-1).id}` }, "Older"),
      h("a", { class: "button", href: `api/v1/audit.csv?action=${action}` }, "Export as CSV")),
    rows ? table([["Time", "number"], "Who", "Action", "Subject", ["Detail", "text"], "Plan"], rows) : quiet("Loading…"));
}
