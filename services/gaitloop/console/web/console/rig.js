import { api } from "../common/api.js";
import { Rig } from "../common/rig.js";

const NEEDED = {
  WebSocket: window.WebSocket,
  fetch: window.fetch,
  AbortController: window.AbortController,
  PointerEvent: window.PointerEvent,
  "Array.at": Array.prototype.at,
  "Array.findLast": Array.prototype.findLast,
  "Object.hasOwn": Object.hasOwn,
};
const missing = Object.keys(NEEDED).filter((name) => !NEEDED[name]);

export const isTooOld = missing.length > 0;
export const rig = new Rig("console");

/** Why this page could not be relied on to stop the legs; null if it can. */
export function whyUnfit() {
  if (isTooOld) return `This browser lacks ${missing.join(", ")}, so this page cannot arm, resume or start the legs. Use a newer browser.`;
  return rig.isLive ? null : "This page has no live connection to the rig, so it cannot arm, resume or start the legs.";
}

/** `reason` says that the form on the screen is not what is in force, and what to press. Its page then does not arm. */
export const unapplied = { reason: "" };

export const mayStart = () => !whyUnfit() && !rig.stops.isPending;

/** Posts whatever leads towards motion. The rig refuses it if a stop has come since the state that is on the screen. */
export async function start(route, body) {
  if (!mayStart()) throw new Error(whyUnfit() ?? "A stop is still on its way.");
  return api("POST", route, body, { "Gaitloop-Seen": rig.summary.now_s });
}
