// Numbers with their units, rounded to what is known.

import { live } from "./api.js";
import { locale, t } from "./words.js";

const NONE = "–";
const formats = new Map();

function number(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat(locale, { signDisplay: "negative", ...options }));
  return value == null ? NONE : formats.get(key).format(value);
}

const figures = (digits) => ({ maximumSignificantDigits: digits, maximumFractionDigits: 0, roundingPriority: "lessPrecision" });
export const withUnit = (text, unit) => (text === NONE ? NONE : `${text}\u00a0${unit}`);

// A setpoint is exact, a meter is good to three figures, and a forecast to two.
export const count = (value) => number(value, { maximumFractionDigits: 0 });
export const measured = (value) => number(value, figures(3));
export const estimated = (value) => number(value, figures(2));
export const decimal = (value, digits) => number(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const volume = (value, rounded = measured) => withUnit(rounded(value), "Nm³");
export const flow = (value, rounded = measured) => withUnit(rounded(value), "Nm³/h");
export const percent = (share, digits = 0) => withUnit(share == null ? NONE : (100 * share).toFixed(digits), "%");
export const money = (value, currency, rounded = measured) => withUnit(rounded(value), currency);
export const powerPrice = (value) => withUnit(number(value, { maximumSignificantDigits: 3 }), `${live.status.currency}/kWh`);
export const energy = (value) => withUnit(measured(value), "kWh");
export const minutes = (length) => number(Math.round(length), { style: "unit", unit: "minute", unitDisplay: "long" });
export const list = (names) => new Intl.ListFormat(locale).format(names);

// In tenths, as the plans' own sentences give it.
export function chance(share) {
  if (share <= 0.05) return t("under 5 %");
  return share >= 0.95 ? t("over 95 %") : t("about {share}", { share: percent(Math.round(share * 10) / 10) });
}

export const loopNamed = (name) => live.status.loops.find((loop) => loop.name === name);
export const isAdjustable = (loop) => loop.low < loop.high || loop.kind === "schedule";
const kindOf = (name) => loopNamed(name)?.kind;
const OWN_NAMES = new Map([["schedule", t("Shop schedule")], ["liquefier", t("Liquefier")], ["steel shop", t("Steel shop")]]);
export const loopName = (name) => OWN_NAMES.get(name) ?? name;

export function setpoint(name, value, { exact = true } = {}) {
  if (value == null) return NONE;
  if (kindOf(name) === "schedule") return t("no. {number}", { number: count(value) });
  if (kindOf(name) === "furnace") return `×\u00a0${value.toFixed(exact ? 3 : 2)}`;
  return flow(value, exact ? count : measured);
}

export function setpointRange(name, low, high) {
  const [from, to] = [low, high].map((value) => setpoint(name, value, { exact: false }));
  return from === to ? to : t("{from} to {to}", { from: from.replace("\u00a0Nm³/h", ""), to: to.replace("×\u00a0", "") });
}

// The flow that a rate means, or a range of them. `base` is the flow at a rate of 1, by default as it is now.
// Null for a setpoint that is no rate.
export function meantFlow(name, rates, base = loopNamed(name)?.base_nm3_h) {
  if (kindOf(name) !== "furnace" || base == null || rates.some((rate) => rate == null)) return null;
  const [from, to] = [rates[0], rates.at(-1)].map((rate) => Math.max(0, rate * base));
  return `≈\u00a0${measured(from) === measured(to) ? flow(to) : t("{from} to {to}", { from: measured(from), to: flow(to) })}`;
}

// For a sentence.
export function setpointWithFlow(name, value, base) {
  const meant = meantFlow(name, [value], base);
  return meant ? `${setpoint(name, value)} (${meant})` : setpoint(name, value);
}
