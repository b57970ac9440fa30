// Planned stops: declaring them, and the week's advice on what to do with the ASUs meanwhile.

import { ask, reasonField } from "../base/act.js";
import { api, live, mayAct, recall } from "../base/api.js";
import { h, render } from "../base/dom.js";
import { loopName, percent } from "../base/format.js";
import { awaited, button, field, listing, select, toolbar } from "../base/parts.js";
import { dayAndClock, fromField, fullDate, iso, seconds, toField, until, zoneName } from "../base/time.js";
import { t } from "../base/words.js";
import { weekOutlook } from "./week_outlook.js";

const PATH = "/planned-stops";
const STOPS_MS = 3000;
const USUAL_HOURS = 4;
const USUAL_DAYS = 21;
const DAY_SECONDS = 86400;

export function stopsPage() {
  const known = recall(PATH, STOPS_MS);
  if (!known) return awaited(PATH);
  const columns = [t("Unit"), t("From"), t("Until"), t("Flow left"), [t("Reason"), "text"], [t("By"), "name"], [t("Actions"), "actions"]];
  return [
    toolbar(t("Planned stops"), mayAct() && button(t("Declare a stop…"), () => declare(known.units))),
    h("p", {}, t("Plans and trim ramp ahead of a declared stop. oxyplan never starts or stops a unit itself.")),
    listing(t("Under way or ahead"), columns, known.stops.map(row)),
    live.status.currency && weekOutlook(),
  ];
}

function row(stop) {
  const begun = until(stop.start) <= 0;
  const cells = [
    loopName(stop.unit), dayAndClock(stop.start), dayAndClock(stop.end), stop.share ? percent(stop.share) : t("none"), stop.reason, stop.by,
    mayAct() && button(begun ? t("End now…") : t("Withdraw…"), () => end(stop, begun)),
  ];
  return { id: `stop-${stop.id}`, cells };
}

function declare(units) {
  const start = seconds(live.status.next_period);
  const time = (name, value) => h("input", { name, type: "datetime-local", value: toField(value), required: true });
  const doubt = h("div", { "aria-live": "polite" });
  const content = [
    h("div", { class: "row fields" },
      field(t("Unit"), select({ name: "unit", required: true }, [["", ""], ...units.map((unit) => [unit, loopName(unit)])])),
      field(t("From"), time("start", start)),
      field(t("Until"), time("end", start + 3600 * USUAL_HOURS)),
      field(t("Flow left, %"), h("input", { name: "share", type: "number", min: 0, max: 99, value: 0, required: true }))),
    h("p", { class: "quiet" }, t("Times are plant time ({zone}). Leave 0 % for a full stop.", { zone: zoneName(start) })),
    doubt,
    reasonField(),
  ];
  const { form } = ask(t("Declare a stop"), content, t("Declare"), async (fields) => {
    await api("POST", PATH, { ...fields, start: iso(fromField(fields.start)), end: iso(fromField(fields.end)), share: fields.share / 100 });
    return t("The stop is declared.");
  });
  form.addEventListener("input", ({ target }) => target.type === "datetime-local" && render(doubt, unusualDates(form.elements)));
}

// A slip in the month or the year leaves a stop that is valid, and that no plan prepares for.
function unusualDates(fields) {
  if (![fields.start, fields.end].every(({ value }) => /^2\d{3}-/.test(value))) return null;
  const [start, end] = [fromField(fields.start.value), fromField(fields.end.value)];
  const [ahead, length] = [until(start), end - start].map((span) => Math.round(span / DAY_SECONDS));
  if (Math.max(ahead, length) <= USUAL_DAYS) return null;
  const words = ahead > USUAL_DAYS
    ? t("Yes, it starts in {days} days, on {date}.", { days: ahead, date: fullDate(start) })
    : t("Yes, it lasts {days} days, until {date}.", { days: length, date: fullDate(end) });
  return h("label", { class: "check error" }, h("input", { type: "checkbox", required: true }), words);
}

function end(stop, begun) {
  const name = loopName(stop.unit);
  const title = begun ? t("End the stop of {name} now?", { name }) : t("Withdraw the stop of {name}?", { name });
  const facts = { from: dayAndClock(stop.start), to: dayAndClock(stop.end), name: stop.by, reason: stop.reason };
  const content = [h("p", {}, h("strong", {}, t("{from} to {to}, declared by {name}: {reason}", facts))), h("p", {}, t("Plans will count on its usual flow again."))];
  ask(title, content, begun ? t("End now") : t("Withdraw"), async () => {
    await api("DELETE", `${PATH}/${stop.id}`);
    return t("The stop no longer counts.");
  });
}
