// The plant's headers, and the level of one that stores gas as its people read it: in Nm³, or as a pressure.

import { live } from "./api.js";
import { count, decimal, measured, withUnit } from "./format.js";
import { t } from "./words.js";

export const HOLDER = "holder";
const DECIMALS = { kPa: 0, bar: 1, MPa: 2 };

export const hasNetwork = () => live.status.headers.length > 1;
export const headerName = (name) => (name === HOLDER ? t("Holder") : name);

// The holder first.
export const stores = () => live.status.headers.filter((header) => header.storage).map(storeOf);

export function storeOf({ name, storage }) {
  const { level_nm3: { value: level, fault }, min_nm3: low, max_nm3: high, target_nm3: target, pressure } = storage;
  const scale = pressure ? pressureScale(pressure) : VOLUME_SCALE;
  return {
    name, level, fault, low, high, target, ...scale,
    isHolder: name === HOLDER,
    isPressure: Boolean(pressure),
    // Only that is called full or empty. A sphere at its lowest pressure still holds much.
    isGasholder: name === HOLDER && !pressure,
    atLimit: level == null ? null : level >= high ? "full" : level <= low ? "empty" : null,
    show: (nm3, rounded) => withUnit(scale.number(nm3, rounded), scale.unit),
  };
}

const VOLUME_SCALE = { unit: "Nm³", fromNm3: (nm3) => nm3, toNm3: (value) => value, number: (nm3, rounded = measured) => rounded(nm3), exact: count };

function pressureScale({ unit, nm3_per_unit: gain, nm3_at_zero: offset }) {
  const fromNm3 = (nm3) => (nm3 == null ? null : (nm3 - offset) / gain);
  const number = (nm3) => decimal(fromNm3(nm3), DECIMALS[unit.slice(0, 3)]);
  // Gauge pressure is what a control room means, so only an absolute one says which it is.
  return { unit: unit.replace("(g)", ""), fromNm3, toNm3: (value) => value * gain + offset, number, exact: number };
}

// A store's part of a plan, an outlook or a period's record. It is missing in one from before the header was configured.
export const partFor = (store, whole) => (store.isHolder ? whole : whole?.headers?.[store.name]);
