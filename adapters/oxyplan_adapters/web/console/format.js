// Numbers with their units, and times in the plant's zone whatever the browser's is.

import { live } from "./api.js";

const NONE = "–";
const whole = new Intl.NumberFormat("en-GB", { maximumFractionDigits: 0, signDisplay: "negative" });
const formatters = new Map();

function inPlantTime(options, time) {
  const settings = { ...options, hourCycle: "h23", timeZone: live.status.time_zone };
  const key = JSON.stringify(settings);
  if (!formatters.has(key)) formatters.set(key, new Intl.DateTimeFormat("en-GB", settings));
  return formatters.get(key).format(seconds(time) * 1000);
}

const HOUR_MINUTE = { hour: "2-digit", minute: "2-digit" };
export const seconds = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);
export const clock = (time) => inPlantTime(HOUR_MINUTE, time);
export const exactClock = (time) => inPlantTime({ ...HOUR_MINUTE, second: "2-digit" }, time);
export const day = (time) => inPlantTime({ weekday: "short", day: "numeric", month: "short" }, time);
export const zoneName = (time) => inPlantTime({ timeZoneName: "short" }, time).split(" ").at(-1);
export const span = (horizon) => `${clock(horizon.start)} to ${clock(horizon.end)}`;

export const count = (value) => (value == null ? NONE : whole.format(value));
export const volume = (value) => (value == null ? NONE : `${count(value)} Nm³`);
export const flow = (value) => (value == null ? NONE : `${count(value)} Nm³/h`);
export const percent = (share, digits = 0) => (share == null ? NONE : `${(100 * share).toFixed(digits)} %`);
export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1)}.`;

export function setpoint(name, value) {
  const kind = live.status.loops.find((loop) => loop.name === name)?.kind;
  if (value == null) return NONE;
  if (kind === "asu") return flow(value);
  return kind === "schedule" ? `no. ${count(value)}` : `× ${value.toFixed(3)}`;
}

export function duration(length) {
  if (length < 90) return `${Math.max(0, Math.round(length))} s`;
  const minutes = Math.round(length / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const until = (time) => seconds(time) - seconds(live.status.now);
