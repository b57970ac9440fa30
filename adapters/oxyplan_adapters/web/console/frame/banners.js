// The bars across the top, for when the page is not live or oxyplan is not in control.

import { connected, live, mayAct } from "../base/api.js";
import { h } from "../base/dom.js";
import { actorName } from "../base/names.js";
import { button } from "../base/parts.js";
import { exactClock } from "../base/time.js";
import { t } from "../base/words.js";
import { dismissStopFailure, resumeWriting, stop, stopWriting } from "../dialogs/switches.js";

const banner = (kind, ...content) => h("div", { class: `banner ${kind}` }, content);

export const signedOutBanner = () => live.cutOff && [stopBanner(false), banner("critical", t("YOU HAVE BEEN SIGNED OUT. No alarm shows or sounds here until you sign in."))];

export const brokenBanner = () => banner("critical", t("THIS PAGE CANNOT BE DRAWN, AND IS NOT LIVE. Try another page, and tell IT."));

export const banners = ({ buttons = true } = {}) => [stopBanner(buttons), stateBanners(buttons)];

function stopBanner(buttons) {
  if (stop.sending) return banner("warning", t("Sending Stop…"));
  return stop.failure && banner("critical",
    t("STOP IS NOT CONFIRMED. oxyplan may still be writing: put the loops in local at the control system."), " ", stop.failure.status && stop.failure.message,
    buttons && [button(t("Send Stop again"), stopWriting), button(t("Dismiss"), dismissStopFailure)]);
}

function stateBanners(buttons) {
  const { status } = live;
  if (!connected()) {
    const since = status && t("Everything below is from {time} and is not live.", { time: exactClock(status.now) });
    return banner("critical", t("CONNECTION TO OXYPLAN LOST."), " ", since);
  }
  return status && [
    status.link_fault && banner("critical", t("NO LIVE DATA: {cause}. Nothing is being written.", { cause: status.link_fault })),
    !status.cycle_running && banner("critical", t("OXYPLAN IS NOT IN CONTROL: its control cycle has stopped.")),
    status.stopped_by &&
      banner("warning", t("All writing was stopped by {name}.", { name: actorName(status.stopped_by) }), buttons && mayAct() && button(t("Resume writing…"), resumeWriting)),
  ];
}
