// The audit trail. It opens on what people did. The search is kept in the address, so it can be passed on.

import { live, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { actorName } from "../base/names.js";
import { awaited, field, linkButton, select, table, toolbar } from "../base/parts.js";
import { exactClock, fromField, fullDate, iso } from "../base/time.js";
import { language, t } from "../base/words.js";
import { actionName, detailOf, subjectName } from "../plant/actions.js";

const PAGE = 100;
const AUDIT_MS = 3000;
const DAY = /^[12]\d{3}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$/;
// Any other filter is what stands before the dot in an action's name.
const QUERIES = { people: { people: true }, all: {} };
const FILTERS = {
  people: t("What people did"),
  all: t("Everything"),
  plan: t("Plans"),
  planned_stop: t("Planned stops"),
  override: t("Overrides"),
  write: t("Setpoints written"),
  alarm: t("Alarms"),
  mode: t("Mode changes"),
  writing: t("Stopping and resuming"),
  note: t("Handover notes"),
};
const FOR_ADMINS = { session: t("Sign-ins"), user: t("Users"), token: t("Tokens") };

const encoded = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value));
const address = (filter, fields) => `#audit/${filter}/${encoded(fields)}`;

export function auditPage(wanted, parameters) {
  const filters = { ...FILTERS, ...(live.session.role === "admin" && FOR_ADMINS) };
  const filter = Object.hasOwn(filters, wanted) ? wanted : "people";
  const { before, after, ...search } = Object.fromEntries(new URLSearchParams(parameters));
  const query = { ...(QUERIES[filter] ?? { action: `${filter}.` }), ...searchQuery(search) };
  // One more than a page tells whether another page follows.
  const path = `/audit?${encoded({ ...query, before, after, limit: PAGE + 1 })}`;
  const found = recall(path, AUDIT_MS);
  const entries = after ? found?.slice(-PAGE) : found?.slice(0, PAGE);
  const more = found?.length > PAGE;
  const turn = (id, words, from) => linkButton(words, address(filter, { ...search, ...from }), { id });
  const columns = [[t("Time"), "short"], [t("Who"), "name"], t("Action"), [t("Subject"), "name"], [t("Detail"), "text"], [t("Plan"), "short"]];
  return [
    toolbar(t("Audit trail"),
      (before || after) && turn("audit-newest", t("Newest")),
      entries?.length > 0 && [
        (after ? more : before) && turn("audit-newer", t("Newer"), { after: entries[0].id }),
        (after || more) && turn("audit-older", t("Older"), { before: entries.at(-1).id }),
      ],
      linkButton(t("Export as CSV"), `api/v1/audit.csv?${encoded({ ...query, lang: language })}`, { id: "audit-export" })),
    searchForm(filters, filter, search),
    h("section", { class: "panel" }, !entries ? awaited(path) : entries.length ? table(columns, entries.map(row)) : h("p", { class: "quiet" }, t("None."))),
  ];
}

// Both days count in full, in plant time.
function searchQuery({ from, to, actor, plan }) {
  return { start: DAY.test(from) && iso(fromField(`${from}T00:00`)), end: DAY.test(to) && iso(fromField(`${to}T23:59`) + 60), actor, plan_id: plan };
}

function searchForm(filters, filter, search) {
  const onsubmit = (event) => {
    event.preventDefault();
    const { shown, actor, ...fields } = Object.fromEntries(new FormData(event.target));
    location.hash = address(shown, { ...fields, actor: actor.trim() });
  };
  const input = (name, attributes) => h("input", { id: `audit-${name}`, name, value: search[name], ...attributes });
  const days = { type: "date", min: "2000-01-01", max: "2999-12-31" };
  return h("form", { id: "audit-search", class: "row fields", role: "search", onsubmit },
    field(t("Show"), select({ id: "audit-shown", name: "shown", onchange: (event) => event.target.form.requestSubmit() }, filters, filter)),
    field(t("First day"), input("from", days)),
    field(t("Last day"), input("to", days)),
    field(t("Who"), input("actor", { maxlength: 100, size: 12, autocapitalize: "none" })),
    field(t("Plan"), input("plan", { type: "number", min: 1, max: 99999999 })),
    h("button", { id: "audit-submit" }, t("Search")));
}

function row(entry) {
  const plan = entry.plan_id && h("a", { href: `#plan/${entry.plan_id}` }, t("no. {number}", { number: entry.plan_id }));
  return [`${fullDate(entry.time)} ${exactClock(entry.time)}`, actorName(entry.actor), actionName(entry), entry.action.startsWith("plan.") ? "" : subjectName(entry), detailOf(entry), plan || ""];
}
