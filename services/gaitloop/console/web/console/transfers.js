import { CountDown, MOVING, secondsLeft, TRANSFERS } from "../common/count-down.js";
import { h, sentence, write } from "../common/dom.js";
import { Sound } from "../common/sound.js";
import { button } from "./actions.js";
import { mayStart, rig, start } from "./rig.js";

const GOALS = { stand_up: "standing", sit_down: "seated" };

const countDown = new CountDown();
let sound = null;

// A browser lets a page make a sound only once somebody has touched it.
for (const touch of ["pointerup", "keydown"]) {
  addEventListener(touch, () => window.AudioContext && (sound ??= new Sound(new AudioContext())).context.resume(), { capture: true });
}

const order = (action, fields) => start("/commands", { action, while_paused: rig.isPaused, ...fields });
const orders = Object.fromEntries(Object.keys(TRANSFERS).map((action) => [action, button(sentence(action), () => order(action), "transfer")]));
// What the button offers, which may be a moment older than the posture.
let allowable = "sit_down";
const allow = button("", () => order(allowable, { by_wearer: true }));
allow.title = "Allow it, and let the participant's own decision start it";

export const transferControls = h("div.transfers", {}, allow, Object.values(orders));

/** What the top bar says of the transfer in progress, if there is one. */
export function transferNotice(transfer) {
  if (!transfer) return [];
  const [what, left] = [TRANSFERS[transfer.action], secondsLeft(transfer)];
  if (transfer.stage === "allowed") return [`They may ${what}: ${Math.ceil(transfer.remaining_s)} s left`, "Their own decision starts it. Stop withdraws it."];
  return left ? [`About to ${what}: ${left}`, "Stop cancels it."] : [MOVING[transfer.action], "Stop goes back, unless they are nearly there."];
}

/** Offers the transfers that make sense in this posture, and sounds the count-down. */
export function updateTransfers() {
  const [exo, safety] = [rig.latest("exo/state"), rig.status?.safety];
  countDown.follow(safety?.transfer, (pitch) => sound?.tone(pitch));
  const isAtRest = ["standing", "held"].includes(exo?.mode) && exo.pose !== "in-stride";
  const mayOrder = mayStart() && rig.isArmed && isAtRest && secondsLeft(safety.transfer) === null;
  transferControls.hidden = !rig.status?.device?.abilities.includes("transfers");
  // The buttons stay as they were while the legs move, so that none appears under a finger.
  if (isAtRest && !safety?.transfer) {
    for (const [action, control] of Object.entries(orders)) control.hidden = exo.pose === GOALS[action];
    allowable = exo.posture === "upright" ? "sit_down" : "stand_up";
  } else if (!orders.sit_down.hidden && exo?.posture === "upright") orders.stand_up.hidden = true;
  for (const control of Object.values(orders)) control.disabled = !mayOrder;
  allow.hidden = !rig.latest("command")?.uses_decoders;
  allow.disabled = !mayOrder || rig.isPaused || Boolean(safety.transfer);
  write(allow, `Let them ${allowable === "stand_up" ? "stand" : "sit"}`);
}
