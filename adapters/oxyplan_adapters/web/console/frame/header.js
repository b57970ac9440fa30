// The top line of every page: where to go, the time, the mode and the stop.

import { connected, live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { count } from "../base/format.js";
import { MODES } from "../base/names.js";
import { button, quiet, tag } from "../base/parts.js";
import { dataAge, exactClock, zoneName } from "../base/time.js";
import { t } from "../base/words.js";
import { settings } from "../dialogs/settings.js";
import { changeMode, stopWriting } from "../dialogs/switches.js";
import { offeredPages } from "../pages/index.js";
import { focusRegion } from "./focus.js";
import { printedHeading } from "./print.js";

export function header(shown) {
  const { status, session } = live;
  const links = offeredPages().map(([name, page]) => {
    const news = page.news?.();
    return h("a", { href: `#${name}`, "aria-current": name === shown && "page" }, page.title, news > 0 && [" ", tag(`✎ ${news}`, "news")]);
  });
  const mode = t("Mode: {mode}", { mode: MODES[status.mode] });
  return [
    h("a", { class: "skip", href: `#${shown}`, onclick: skipToContent }, t("Skip to the content")),
    printedHeading(),
    h("h1", {}, status.plant),
    h("nav", {}, links),
    h("span", { class: "link" }, linkHealth()),
    h("span", { class: "clock" }, exactClock(status.now), " ", quiet(zoneName(status.now))),
    mayAct() ? button(mode, changeMode, { class: "mode" }) : tag(mode, "mode"),
    mayAct() && button(t("Stop all writing"), stopWriting, { class: "stop", disabled: Boolean(status.stopped_by) }),
    button(["☰ ", h("span", {}, session.name)], settings, { class: "user", "aria-label": t("Settings for {name}", session) }),
  ];
}

// The address names the page, so the link must not change it.
function skipToContent(event) {
  event.preventDefault();
  focusRegion(document.querySelector("main"));
}

function linkHealth() {
  const { link_fault: fault, influx_backlog: backlog, alarms } = live.status;
  if (fault || !connected()) return tag(t("No live data"), "critical");
  const behind = alarms.some((alarm) => alarm.code === "export_failed" && !alarm.cleared_at);
  return quiet(t("Data {age}", { age: dataAge() }), behind && [" · ", t("InfluxDB {samples} behind", { samples: count(backlog) })]);
}
