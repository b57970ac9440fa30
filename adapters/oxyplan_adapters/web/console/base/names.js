// A dispatcher's words for the API's fixed values.

import { t } from "./words.js";

export const MODES = { advisory: t("advisory"), supervised: t("supervised"), automatic: t("automatic") };
export const ROLES = { viewer: t("viewer"), mes: t("MES"), operator: t("operator"), admin: t("admin") };
export const SEVERITIES = { critical: t("Critical"), warning: t("Warning") };

export const PLAN_STATES = {
  proposed: t("waiting"),
  approved: t("approved"),
  active: t("in force"),
  rejected: t("rejected"),
  superseded: t("replaced"),
  expired: t("ended"),
};

// Each with the colour of its tag. What is normal has no tag.
export const CONTROLLERS = {
  plan: ["oxyplan"],
  advisory: [t("Control room (advice only)")],
  "not wired": [t("Control room")],
  "by hand": [t("Its operator, by orders")],
  override: [t("Override"), "manual"],
  held: [t("Held"), "warning"],
  stopped: [t("Writing stopped"), "warning"],
  local: [t("Local"), "warning"],
  "not following": [t("Not following"), "warning"],
  out: [t("Out"), "critical"],
};

// No user's name holds a space.
const OTHER_ACTORS = new Map([
  ["automatic mode", t("automatic mode")],
  ["command line", t("command line")],
  ["configuration file", t("configuration file")],
  ["control room", t("control room")],
]);
export const actorName = (actor) => OTHER_ACTORS.get(actor) ?? actor;
