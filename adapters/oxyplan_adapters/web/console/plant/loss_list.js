// Each loss of oxygen with its cause, and the totals by cause.

import { recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { count, money, volume } from "../base/format.js";
import { hasNetwork, headerName } from "../base/headers.js";
import { awaited, bullets, fold, linkButton, noted, quiet, table } from "../base/parts.js";
import { dayAndClock, iso, timeOfDay } from "../base/time.js";
import { language, t } from "../base/words.js";

const LOSSES_MS = 10000;
const MOST_LISTED = 20;
// Up to this share of a loss is within what the meters can tell.
const NEARLY = 0.05;
const KINDS = { vented: t("vented"), made_up: t("made up or short") };

const incomplete = (facts) => t("Losses may be missing for the shift from {time}: {reason}.", facts);
const incompleteInAll = (shifts) => t("Losses may be missing for {count} shifts", { count: shifts });

// All of one shift's. `lostNm3` is what its periods have lost so far.
export function shiftLosses(start, end, lostNm3) {
  return lossPanel(start, end, (losses) => [
    losses.rows.length > 0 && eachLoss(losses, losses.rows, timeOfDay),
    !losses.rows.length && !losses.left_out.length && h("p", { class: "quiet" }, lostNm3 >= 1 ? t("No loss has been listed for this shift.") : t("None.")),
  ]);
}

export function lossesByCause(start, end) {
  return lossPanel(start, end, (losses) => {
    if (!losses.rows.length) return h("p", { class: "quiet" }, t("No loss has been listed."));
    const latest = losses.rows.slice(-MOST_LISTED).toReversed();
    const columns = [[t("Cause"), "text"], [t("Losses"), "number"], ...sizeColumns(losses)];
    return [
      table(columns, losses.causes.map((total) => [total.why, count(total.count), ...sizes(losses, total)])),
      h("h3", {}, t("The latest losses")),
      eachLoss(losses, latest, dayAndClock),
    ];
  });
}

function lossPanel(start, end, content) {
  const query = `start=${iso(start)}&end=${iso(end)}`;
  const losses = recall(`/losses?${query}`, LOSSES_MS);
  return h("section", { id: "loss-list", class: "panel" },
    h("h2", {}, t("Why was oxygen lost?")),
    losses ? [content(losses), leftOut(losses.left_out, incomplete, incompleteInAll)] : awaited(`/losses?${query}`),
    losses?.rows.length > 0 && h("p", { class: "row" },
      h("span", { class: "quiet grow" }, t("Avoidable is what a controller that knew the coming demand could have saved.")),
      linkButton(t("Losses as CSV"), `api/v1/losses.csv?${query}&lang=${language}`)));
}

const sizeColumns = ({ currency }) => [t("Lost"), currency && t("Cost"), t("Avoidable")].filter(Boolean).map((title) => [title, "number"]);
const sizes = ({ currency }, loss) => [volume(loss.nm3), currency && money(loss.cost, currency), avoidable(loss)].filter(Boolean);

function avoidable({ nm3, unavoidable_nm3: unavoidable }) {
  if (unavoidable <= NEARLY * nm3) return t("all of it");
  return unavoidable >= (1 - NEARLY) * nm3 ? t("none of it") : volume(nm3 - unavoidable);
}

function eachLoss(losses, rows, from) {
  const what = ({ kind, header }) => (hasNetwork() ? `${headerName(header)}: ${KINDS[kind]}` : KINDS[kind]);
  const row = (loss) => [t("{from} to {to}", { from: from(loss.start), to: timeOfDay(loss.end) }), noted(loss.why, what(loss)), ...sizes(losses, loss)];
  return table([t("When"), [t("Cause"), "text"], ...sizeColumns(losses)], rows.map(row));
}

// The shifts for which the meters cannot support a figure.
export function leftOut(shifts, sentence, title) {
  const lines = shifts.map(({ start, reason }) => sentence({ time: dayAndClock(start), reason }));
  return lines.length > 1 ? fold(title(lines.length), bullets(lines)) : lines.map((line) => h("p", {}, quiet(line)));
}
