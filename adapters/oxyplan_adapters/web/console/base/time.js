// Times in the plant's zone, whatever the browser's is, and ages that go on growing when nothing is heard.

import { connected, live } from "./api.js";
import { locale, t } from "./words.js";

const HOUR_MINUTE = { hour: "2-digit", minute: "2-digit" };
const HALF_A_DAY = 43200;
const formats = new Map();

function inPlantTime(options, time, language = locale) {
  const settings = { ...options, hourCycle: "h23", timeZone: live.status.time_zone };
  const key = language + JSON.stringify(settings);
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat(language, settings));
  return formats.get(key).format(seconds(time) * 1000);
}

export const seconds = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);
export const iso = (time) => new Date(seconds(time) * 1000).toISOString();
// Only where the day is plain from what stands beside it.
export const timeOfDay = (time) => inPlantTime(HOUR_MINUTE, time, "en-GB");
// A time alone is read as the nearest such time, so one that is further off gets its day, and one in another year its year.
export const clock = (time) => (Math.abs(seconds(time) - seconds(live.status.now)) < HALF_A_DAY ? timeOfDay(time) : dayAndClock(time));
const year = (time) => inPlantTime({ year: "numeric" }, time, "en-GB");
const dateParts = (time) => ({ day: "numeric", month: "short", year: year(time) === year(live.status.now) ? undefined : "numeric" });
export const exactClock = (time) => inPlantTime({ ...HOUR_MINUTE, second: "2-digit" }, time, "en-GB");
export const day = (time) => inPlantTime({ weekday: "short", ...dateParts(time) }, time);
export const date = (time) => inPlantTime(dateParts(time), time);
export const fullDate = (time) => inPlantTime({ dateStyle: "medium" }, time);
export const month = (time) => inPlantTime({ year: "numeric", month: "short" }, time);
export const dayAndClock = (time) => `${day(time)} ${timeOfDay(time)}`;
export const zoneName = (time) => inPlantTime({ timeZoneName: "short" }, time, "en-GB").split(" ").at(-1);
export const span = ({ start, end }) => t("{from} to {to}", { from: timeOfDay(start), to: timeOfDay(end) });
export const when = (time) => (day(time) === day(live.status.now) ? timeOfDay(time) : dayAndClock(time));

// A date-and-time field's value, and back. Of an hour that comes twice, one is taken.
export const toField = (time) => inPlantTime({ dateStyle: "short", timeStyle: "short" }, time, "sv-SE").replace(" ", "T");
export function fromField(text) {
  const asUtc = (value) => Date.parse(`${value}Z`) / 1000;
  const closer = (guess) => guess + asUtc(text) - asUtc(toField(guess));
  return closer(closer(asUtc(text)));
}

export function duration(length) {
  if (length < 90) return t("{seconds} s", { seconds: Math.max(0, Math.round(length)) });
  const minutes = Math.round(length / 60);
  if (minutes >= 120 && minutes % 60 === 0) return t("{hours} h", { hours: minutes / 60 });
  return minutes < 90 ? t("{minutes} min", { minutes }) : t("{hours} h {minutes} min", { hours: Math.floor(minutes / 60), minutes: minutes % 60 });
}

const silence = () => (connected() ? 0 : (performance.now() - live.heardAt) / 1000);
export const now = () => seconds(live.status.now) + silence();
export const until = (time) => seconds(time) - now();

export function dataAge() {
  const { link_fault: fault, data_age_s: age } = live.status;
  if (fault || age == null) return t("no live data");
  const length = duration(age + silence());
  return connected() ? t("{length} old", { length }) : t("not live: {length} old", { length });
}
