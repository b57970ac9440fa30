// The audit trail's actions, in words.

import { loopName } from "../base/format.js";
import { MODES, ROLES } from "../base/names.js";
import { t } from "../base/words.js";

const ACTIONS = {
  "alarm.acknowledged": t("Alarm acknowledged"),
  "alarm.cleared": t("Alarm cleared"),
  "alarm.raised": t("Alarm raised"),
  "alarm.shelved": t("Alarm shelved"),
  "alarm.unshelved": t("Alarm unshelved"),
  "asu_order.cancelled": t("Order cancelled"),
  "asu_order.carried_out": t("Order carried out"),
  "asu_order.confirmed": t("Order confirmed"),
  "asu_order.declined": t("Order declined"),
  "asu_order.lapsed": t("Instruction lapsed"),
  "asu_order.missed": t("Order never carried out"),
  "asu_order.overdue": t("Order overdue"),
  "asu_order.replaced": t("Order replaced"),
  "asu_order.waiting": t("Order proposed"),
  "asu_order.withdrawn": t("Instruction withdrawn"),
  "forecast.trained": t("Forecast trained"),
  "heats.received": t("Heat plan received"),
  "link.issued": t("Sign-in link made"),
  "mode.changed": t("Mode changed"),
  "note.added": t("Note added"),
  "order.refused": t("Order refused"),
  "override.expired": t("Override expired"),
  "override.released": t("Override released"),
  "override.set": t("Override set"),
  "plan.active": t("Plan came into force"),
  "plan.approved": t("Plan approved"),
  "plan.expired": t("Plan ended"),
  "plan.proposed": t("Plan proposed"),
  "plan.rejected": t("Plan rejected"),
  "plan.superseded": t("Plan replaced"),
  "plan.withdrawn": t("Plan withdrawn"),
  "expected_return.given": t("Expected return given"),
  "expected_return.withdrawn": t("Expected return withdrawn"),
  "expected_return.missed": t("Expected return missed"),
  "planned_stop.declared": t("Stop declared"),
  "planned_stop.withdrawn": t("Stop ended or withdrawn"),
  "prices.received": t("Power prices received"),
  "reading.confirmed": t("Reading confirmed"),
  "schedule.levelled": t("Shop's times advised anew"),
  "service.started": t("oxyplan started"),
  "service.stopped": t("oxyplan shut down"),
  "session.ended": t("Signed out"),
  "session.failed": t("Sign-in failed"),
  "session.issued": t("Signed in"),
  "session.locked_out": t("Locked out"),
  "token.issued": t("Token created"),
  "token.revoked": t("Token revoked"),
  "user.added": t("User added"),
  "user.changed": t("User changed"),
  "user.removed": t("User removed"),
  "write.confirmed": t("Setpoint confirmed"),
  "write.failed": t("Setpoint failed"),
  "write.refused": t("Setpoint held back"),
  "write.sent": t("Setpoint sent"),
  "write.withdrawn": t("Setpoint withdrawn"),
  "writing.resumed": t("Writing resumed"),
  "writing.stopped": t("Writing stopped"),
};

export const actionName = ({ action }) => ACTIONS[action] ?? action;

// A user's role is stored as its code.
export function detailOf({ action, detail, data }) {
  if (!action.startsWith("user.")) return detail;
  return [ROLES[data.old_role], ROLES[detail] ?? detail].filter(Boolean).join(" → ");
}

export function subjectName({ action, subject, plan_id: id }) {
  if (action.startsWith("plan.") && id) return t("no. {number}", { number: id });
  if (/^(mode|service)\./.test(action)) return MODES[subject] ?? subject;
  // An alarm's subject is its code, which its detail says better.
  return action.startsWith("alarm.") ? "" : loopName(subject);
}
