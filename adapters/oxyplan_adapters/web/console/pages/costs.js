// What a shift cost, beside what a level controller would have cost.

import { live } from "../base/api.js";
import { h } from "../base/dom.js";
import { energy, estimated, money, percent, volume } from "../base/format.js";
import { fold, panel, quiet, table } from "../base/parts.js";
import { t } from "../base/words.js";

export function saving(saved) {
  const amount = money(Math.abs(saved), live.status.currency, estimated);
  return saved < 0 ? t("about {amount} more than a level controller", { amount }) : t("about {amount} less than a level controller", { amount });
}

export const partCovered = ({ coverage }) => coverage < 0.995 && t("(for {share} of the time)", { share: percent(coverage) });

export function costs({ actual, level_controller: rival, coverage, short_nm3: short }, method) {
  const { currency, liquid } = live.status;
  const price = (value) => money(value, currency);
  const items = [
    [t("Power"), "power_kwh", energy],
    actual.bought_cost != null && [t("Bought oxygen"), "bought_cost", price],
    [t("Vented"), "vented_nm3", volume],
    [short >= 1 ? t("Made up or short") : t("Liquid used"), "liquid_used_nm3", volume],
    liquid?.liquefier_capacity_nm3_h != null && [t("Liquid made"), "liquid_made_nm3", volume],
    actual.delay_cost > 0 && [t("Delay to casts"), "delay_cost", price],
    [t("Cost in all"), "cost", price],
  ];
  const rows = items.filter(Boolean).map(([title, key, shown]) => [title, shown(actual[key]), shown(rival[key])]);
  return panel([t("Costs"), " ", quiet(partCovered({ coverage }))],
    table([t("What"), [t("Actual"), "number"], [t("Level controller, estimated"), "number"]], rows),
    fold(t("How this is estimated"), h("p", {}, method)));
}
