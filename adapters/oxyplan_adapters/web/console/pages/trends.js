// Results by day, week and month: lost oxygen, and with prices, cost and savings.

import { live, recall } from "../base/api.js";
import { h } from "../base/dom.js";
import { estimated, money, percent, volume } from "../base/format.js";
import { hasNetwork, headerName, stores } from "../base/headers.js";
import { awaited, linkButton, noted, panel, quiet, table, toolbar } from "../base/parts.js";
import { date, day, iso, month, seconds, until } from "../base/time.js";
import { t } from "../base/words.js";
import { barChart } from "../charts/bars.js";
import { comparison } from "../plant/comparison.js";
import { levelTitle } from "../plant/holder.js";
import { lossesByCause } from "../plant/loss_list.js";
import { partCovered } from "./costs.js";

const RESULTS_MS = 60000;
const SPANS = {
  day: { title: t("By day"), name: day, short: date },
  week: { title: t("By week"), name: (start) => t("week of {date}", { date: date(start) }), short: date },
  month: { title: t("By month"), name: month },
};

export function trendsPage(wanted) {
  const by = Object.hasOwn(SPANS, wanted) ? wanted : "week";
  const results = recall(`/results?by=${by}`, RESULTS_MS);
  const query = results && live.status.currency && `by=${by}&start=${iso(results[0].start)}&end=${iso(results.at(-1).end)}`;
  const savings = query && recall(`/savings?${query}`, RESULTS_MS);
  const links = Object.entries(SPANS).map(([name, { title }]) => linkButton(title, `#trends/${name}`, { "aria-current": name === by && "true" }));
  return [
    toolbar(t("Trends"), links, query && linkButton(t("Savings as CSV"), `api/v1/savings.csv?${query}`)),
    results ? trends(results, savings, SPANS[by]) : awaited(`/results?by=${by}`),
    query && (savings ? h("p", { class: "quiet" }, savings.method) : awaited(`/savings?${query}`)),
    results && comparison(by, results[0].start, results.at(-1).end, SPANS[by].name),
    results && lossesByCause(results[0].start, results.at(-1).end),
  ];
}

function trends(results, savings, { name, short = name }) {
  const priced = (result) => savings?.rows?.find((row) => seconds(row.start) === seconds(result.start) && row.coverage);
  // With oxyplan never in control, the difference is the operators' own, and no saving by oxyplan.
  const saved = (result) => (priced(result)?.in_control ? priced(result).saved : null);
  const bars = (id, title, unit, values) => panel([title, " ", quiet(unit)], barChart(id, title, results.map((result) => short(result.start)), values));
  const anyShort = results.some((result) => result.short_nm3 >= 1);
  const cost = (row) => noted(money(row?.actual.cost, savings.currency), row && partCovered(row));
  const row = (result) => [
    [name(result.start), " ", until(result.end) > 0 && quiet(t("so far"))],
    volume(result.lost_nm3),
    ...(anyShort ? [volume(result.short_nm3)] : []),
    percent(result.lost_nm3 == null || !result.supplied_nm3 ? null : result.lost_nm3 / result.supplied_nm3, 2),
    ...(savings ? [cost(priced(result)), money(saved(result), savings.currency, estimated)] : []),
    percent(result.service_factor),
    percent(result.coverage),
  ];
  const numbers = [t("Lost oxygen"), ...(anyShort ? [t("Of that, shortage")] : []), t("Share of supply"), ...(savings ? [t("Cost"), t("Saved, estimated")] : []), t("oxyplan in control"), t("Time measured")];
  const measured = results.filter((result) => result.coverage);
  return [
    h("div", { id: "trend-charts", class: "columns" },
      bars("trend-loss", t("How much oxygen was lost?"), "Nm³", results.map((result) => result.lost_nm3)),
      savings && bars("trend-cost", t("What did oxygen cost?"), savings.currency, results.map((result) => priced(result)?.actual.cost ?? null)),
      results.some(saved) && bars("trend-saved", t("What was saved against a level controller?"), savings.currency, results.map(saved))),
    h("section", { class: "panel" },
      measured.length ? table([t("When"), ...numbers.map((title) => [title, "number"])], measured.toReversed().map(row)) : h("p", { class: "quiet" }, t("Nothing has been measured yet."))),
    hasNetwork() && measured.length > 0 && byHeader(measured.toReversed(), name),
  ];
}

function byHeader(results, name) {
  const columns = live.status.headers.flatMap((header) => {
    const [store, facts] = [stores().find((each) => each.name === header.name), { name: headerName(header.name) }];
    const range = ({ lowest_nm3: low, highest_nm3: high }) => (low == null ? "–" : t("{from} to {to}", { from: store.number(low), to: store.show(high) }));
    const own = [
      store && [levelTitle(store), range],
      [t("{name} vented", facts), (totals) => volume(totals.vented_nm3)],
      [t("{name} made up or short", facts), (totals) => volume(totals.made_up_nm3)],
    ];
    return own.filter(Boolean).map(([title, shown]) => [title, (result) => shown(result.headers[header.name] ?? {})]);
  });
  const rows = results.map((result) => [name(result.start), ...columns.map(([, cell]) => cell(result))]);
  return h("section", { id: "trend-headers", class: "panel", tabindex: 0, "aria-label": t("By header") },
    h("h2", {}, t("By header")), table([t("When"), ...columns.map(([title]) => [title, "number"])], rows));
}
