// What each header of a network vents, and what it lacks.

import { live } from "../base/api.js";
import { volume } from "../base/format.js";
import { HOLDER, headerName } from "../base/headers.js";
import { table } from "../base/parts.js";
import { t } from "../base/words.js";

// Of all that is supplied. A smaller imbalance is within the meters' error.
const REAL_LOSS = 0.015;

export const leastRealFlow = () => REAL_LOSS * (live.status.supply_nm3_h ?? 0);

// `lossesAt(name)` gives the Nm³ [vented, lacking], with null for what is not known.
export function lossTable(lossesAt) {
  const rows = live.status.headers.map(({ name }) => [headerName(name), ...lossesAt(name).map((nm3) => (nm3 == null || nm3 >= 1 ? volume(nm3) : t("none")))]);
  return table([t("Header"), [t("Vented"), "number"], [t("Made up or short"), "number"]], rows);
}

// The same pair, in a plan or an outlook.
export function lossesAhead(course, name) {
  const header = course.headers?.[name];
  return (name === HOLDER ? [course.vent_nm3, course.makeup_nm3] : [header?.vent_nm3, header?.shortage_nm3]).map(sumKnown);
}

// Of the values that are known. Null if none is.
export function sumKnown(values = []) {
  const known = values.filter((value) => value != null);
  return known.length ? known.reduce((sum, value) => sum + value) : null;
}
