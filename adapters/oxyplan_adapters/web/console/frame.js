// What every page shows: the header, the banners, what needs a decision, and the alarms.

import { act, approve, changeMode, reject, resumeWriting, stopWriting } from "./actions.js";
import { api, live, mayAct, recall } from "./api.js";
import { h, quiet, table, tag } from "./dom.js";
import { clock, count, duration, exactClock, sentence, span, until, volume, zoneName } from "./format.js";

export function header(pages, shown, connected) {
  const { status, session } = live;
  const links = Object.keys(pages).map((name) =>
    h("a", { href: `#${name}`, "aria-current": name === shown && "page" }, pages[name].title),
  );
  const mode = `Mode: ${status.mode}`;
  return [
    h("h1", {}, status.plant),
    h("nav", {}, links),
    h("span", {}, linkHealth(connected)),
    h("span", { class: "clock" }, exactClock(status.now), " ", quiet(zoneName(status.now))),
    mayAct() ? h("button", { onclick: changeMode }, mode) : tag(mode),
    mayAct() && h("button", { class: "stop", onclick: stopWriting, disabled: Boolean(status.stopped_by) }, "Stop all writing"),
    h("button", { onclick: signOut, title: `Role: ${session.role}` }, `Sign out ${session.name}`),
  ];
}

function linkHealth(connected) {
  const { link_fault: fault, data_age_s: age, influx_backlog: backlog, alarms } = live.status;
  if (fault || !connected) return tag("No live data", "critical");
  const behind = alarms.some((alarm) => alarm.code === "export_failed" && !alarm.cleared_at);
  return quiet(`Link good, data ${duration(age)} old`, behind && `; InfluxDB ${count(backlog)} behind`);
}

async function signOut() {
  await api("DELETE", "/session").catch(() => {});
  await live.refresh();
}

export function banners(connected) {
  const { status } = live;
  const banner = (kind, ...content) => h("div", { class: `banner ${kind}` }, content);
  if (!connected) {
    const since = status ? ` Everything below is from ${exactClock(status.now)} and is not live.` : "";
    return banner("critical", `CONNECTION TO OXYPLAN LOST.${since}`);
  }
  return [
    status.link_fault && banner("critical", `NO LIVE DATA: ${status.link_fault}. Nothing is being written.`),
    !status.cycle_running && banner("critical", "OXYPLAN IS NOT IN CONTROL: its control cycle has stopped."),
    status.stopped_by &&
      banner("warning", `All writing was stopped by ${status.stopped_by}.`, mayAct() && h("button", { onclick: resumeWriting }, "Resume writing…")),
  ];
}

export function decisions(shown) {
  const { waiting, planning, active_plan: active, approved_plans: approved } = live.status;
  if (waiting.length) return waiting.map((entry) => decision(entry, shown));
  if (active || approved.length || live.status.mode === "advisory") return null;
  const ask = () => act("POST", "/plans", {}, "A new plan is proposed.");
  return h("section", { class: "panel decision row" },
    h("h2", { class: "grow" }, planning ? "A plan is being made…" : "No plan is in force, and none is proposed."),
    mayAct() && !planning && h("button", { onclick: (event) => { event.target.disabled = true; ask(); } }, "Make a plan now"));
}

function decision({ plan, decide_by: deadline, outdated }, shown) {
  const view = recall(`/plans/${plan.id}`);
  const left = until(deadline);
  const urgent = left <= 0 && !live.status.active_plan && live.status.mode !== "advisory";
  const timing = left > 0 ? tag(`${duration(left)} left to decide`) : tag("starts on approval", urgent ? "warning" : "");
  return h("section", { id: `decision-${plan.id}`, class: "panel decision row" },
    h("div", { class: "grow" },
      h("h2", {}, `Plan ${plan.id} for ${span(plan.horizon)} waits for a decision `, timing, " ", quiet(sentence(plan.cause))),
      outdated
        ? h("p", { class: "error" }, `It is outdated: ${outdated}. A new one follows.`)
        : h("p", {}, view?.lost_nm3 >= 1 && h("strong", {}, `It expects to lose ${volume(view.lost_nm3)} of oxygen. `), view?.explanation[0])),
    shown !== "plan" && h("a", { class: "button", href: `#plan/${plan.id}` }, "Review"),
    mayAct() && h("button", { onclick: () => reject(plan) }, "Reject…"),
    mayAct() && h("button", { class: "primary", disabled: !view || Boolean(outdated), onclick: () => approve(view) }, "Approve…"));
}

export function alarms() {
  const rows = live.status.alarms.map((alarm) => {
    const acknowledge = () => act("POST", `/alarms/${alarm.id}/acknowledge`, null, "Acknowledged.");
    const button = h("button", { id: `acknowledge-${alarm.id}`, onclick: acknowledge }, "Acknowledge");
    return [
      alarm.cleared_at ? tag(`cleared ${clock(alarm.cleared_at)}`) : tag(alarm.severity, alarm.severity),
      clock(alarm.raised_at),
      alarm.cleared_at ? quiet(alarm.message) : h("strong", {}, alarm.message),
      alarm.cleared_at ? "" : alarm.action,
      alarm.acknowledged_by ? quiet(`seen by ${alarm.acknowledged_by}`) : mayAct() && button,
    ];
  });
  const columns = ["Alarm", "Since", ["What", "text"], "What to do", ["", "actions"]];
  return rows.length > 0 && h("section", { class: "panel", "aria-label": "Alarms" }, table(columns, rows));
}
