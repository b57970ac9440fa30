// The horn. It sounds for each new alarm, and for a lost connection or session, until silenced or acknowledged.

import { connected, live, mayAct } from "../base/api.js";
import { button } from "../base/parts.js";
import { preference } from "../base/preferences.js";
import { t } from "../base/words.js";
import { stop } from "../dialogs/switches.js";
import { unacknowledged } from "./alarm_strip.js";

const TONES = {
  critical: { hertz: 880, beeps: 3, everyMs: 1900 },
  warning: { hertz: 520, beeps: 1, everyMs: 4900 },
};
const audio = new AudioContext();
let silenced = new Set();
let soundedAt = -Infinity;

// A browser plays nothing until someone has touched the page.
for (const gesture of ["click", "keydown"]) {
  addEventListener(gesture, () => {
    audio.resume();
    if (live.cutOff) silenced.add("session"); // the sign-in page has no button for it
  });
}

// A viewer cannot acknowledge, so a screen on a wall is quiet unless someone asks for the horn.
export const hornIsOn = () => (preference("horn") || (mayAct(live.session ?? live.cutOff) ? "on" : "off")) === "on";

function causes() {
  if (live.cutOff) return [{ id: "session", severity: "critical" }];
  const others = connected() ? unacknowledged().filter((alarm) => !alarm.cleared_at) : [{ id: "connection", severity: "critical" }];
  return stop.failure ? [{ id: stop.failure, severity: "critical" }, ...others] : others;
}

export const endSilence = () => silenced.clear();

const calling = () => causes().filter((cause) => !silenced.has(cause.id));

export function soundHorn() {
  // Once a cause has gone its silence ends, so an alarm that comes off the shelf sounds again.
  if (connected()) silenced = new Set(causes().map((cause) => cause.id).filter((id) => silenced.has(id)));
  const due = calling();
  if (!due.length || !hornIsOn()) return;
  const tone = due.some((cause) => cause.severity === "critical") ? TONES.critical : TONES.warning;
  if (performance.now() - soundedAt >= tone.everyMs) play(tone);
}

function play({ hertz, beeps }) {
  if (audio.state !== "running") return;
  soundedAt = performance.now();
  for (let beep = 0; beep < beeps; beep += 1) {
    const start = audio.currentTime + 0.25 * beep;
    const oscillator = new OscillatorNode(audio, { type: "triangle", frequency: hertz });
    oscillator.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
    oscillator.start(start);
    oscillator.stop(start + 0.16);
  }
}

export const testHorn = () => audio.resume().then(() => play(TONES.critical));

function silence() {
  for (const cause of causes()) silenced.add(cause.id);
  live.redraw();
}

export function hornButton() {
  if (!hornIsOn()) return mayAct() && button(t("Horn is off"), null, { id: "horn", disabled: true });
  if (audio.state !== "running") return button(t("Enable the horn"), () => audio.resume().then(live.redraw), { id: "horn", class: "primary" });
  const sounding = calling().length > 0;
  return button(t("Silence horn"), silence, { id: "horn", class: sounding ? "primary" : "", disabled: !sounding });
}
