// The shifts that oxyplan did not control, beside how they would have gone if it had.

import { recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { count, estimated, money, volume } from "../base/format.js";
import { figure, fold, linkButton, table } from "../base/parts.js";
import { iso } from "../base/time.js";
import { t } from "../base/words.js";
import { leftOut } from "./loss_list.js";

const COMPARISON_MS = 30000;

const noFigure = (facts) => t("The shift from {time} has no figure: {reason}.", facts);
const noFigures = (shifts) => t("{count} shifts have no figure", { count: shifts });

// Nothing, for a time in which oxyplan was in control. `name` names a row by its start.
export function comparison(by, start, end, name) {
  const query = `by=${by}&start=${iso(start)}&end=${iso(end)}`;
  const found = recall(`/comparison?${query}`, COMPARISON_MS);
  if (!found?.total && !found?.left_out.length) return null;
  return h("section", { id: "comparison", class: "panel" },
    h("h2", {}, t("Had oxyplan been in control")),
    found.total && [headline(found), name ? running(found, name) : sideBySide(found)],
    leftOut(found.left_out, noFigure, noFigures),
    found.total && fold(t("How this is estimated"), h("p", {}, found.method)),
    found.total && name && h("p", {}, linkButton(t("Comparison as CSV"), `api/v1/comparison.csv?${query}`)));
}

function headline({ total, currency }) {
  const over = t("over {hours} h, against the plant as operated", { hours: count(total.hours) });
  return h("div", { class: "figures" },
    currency && figure(total.saved < 0 ? t("It would have cost more") : t("It would have saved"), money(Math.abs(total.saved), currency, estimated), over),
    figure(total.saved_nm3 < 0 ? t("More oxygen lost") : t("Less oxygen lost"), volume(Math.abs(total.saved_nm3), estimated), over));
}

function sideBySide({ total, currency }) {
  const items = [[t("Vented"), "vented_nm3", volume], [t("Made up or short"), "made_up_nm3", volume], currency && [t("Cost in all"), "cost", (cost) => money(cost, currency)]];
  const rows = items.filter(Boolean).map(([title, key, shown]) => [title, shown(total[`as_operated_${key}`]), shown(total[`oxyplan_${key}`])]);
  return table([t("What"), [t("As operated"), "number"], [t("With oxyplan"), "number"]], rows);
}

function running({ rows, currency }, name) {
  const lost = (row, who) => volume(row[`${who}_vented_nm3`] + row[`${who}_made_up_nm3`]);
  const saved = (row, end) => (currency ? money(row[`saved${end}`], currency, estimated) : volume(row[`saved_nm3${end}`], estimated));
  const titles = [t("Hours compared"), t("Lost, as operated"), t("Lost, with oxyplan"), t("Would have saved"), t("Running total")];
  return table([t("When"), ...titles.map((title) => [title, "number"])], rows.toReversed().map((row) => [
    name(row.start), count(row.hours), lost(row, "as_operated"), lost(row, "oxyplan"), saved(row, ""), saved(row, "_so_far"),
  ]));
}
