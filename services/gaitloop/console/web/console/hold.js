import { h, write } from "../common/dom.js";
import { rig, whyUnfit } from "./rig.js";

const RENEW_MS = 150;
// Keyboards begin to repeat after up to a second, and then repeat at least twice a second.
const FIRST_REPEAT_MS = 1200;
const NEXT_REPEAT_MS = 550;

const label = h("span", {}, "Hold to run");
export const holdButton = h("button", { id: "hold", "aria-pressed": "false", "aria-keyshortcuts": "H" }, label, " ", h("kbd", {}, "H"));
let renewal = null;
/** The code of the key, or the id of the pointer, that holds. */
let grip = null;
let repeatDueMs = 0;

/** A key's or a pointer's release can get lost, so its absence proves nothing. */
function isHandThere() {
  return typeof grip === "string" ? performance.now() < repeatDueMs : holdButton.hasPointerCapture(grip);
}

function press(by) {
  if (grip !== null || whyUnfit()) return;
  grip = by;
  repeatDueMs = performance.now() + FIRST_REPEAT_MS;
  rig.say("hold");
  // An operator who can no longer see the rig's state is not supervising it.
  renewal = setInterval(() => (rig.isLive && !document.hidden && isHandThere() ? rig.say("hold") : lapse()), RENEW_MS);
  show(true);
}

function release(isDeliberate) {
  if (grip === null) return;
  grip = null;
  clearInterval(renewal);
  rig.say("release", { pause: isDeliberate });
  if (isDeliberate) rig.stops.send("pause");
  show(false);
}

const letGo = () => release(true);
const lapse = () => release(false);

function show(isHeld) {
  holdButton.ariaPressed = String(isHeld);
  write(label, isHeld ? "Holding" : "Hold to run");
}

holdButton.addEventListener("pointerdown", (event) => {
  holdButton.setPointerCapture(event.pointerId);
  if (event.button === 0) press(event.pointerId);
});
holdButton.addEventListener("pointerup", (event) => grip === event.pointerId && letGo());
holdButton.addEventListener("pointermove", (event) => grip === event.pointerId && !(event.buttons & 1) && lapse());
holdButton.addEventListener("lostpointercapture", (event) => grip === event.pointerId && lapse());
holdButton.addEventListener("contextmenu", (event) => event.preventDefault());
// A browser makes no click of a second finger's tap, and that is the only kind there is while one finger holds.
addEventListener("touchend", (event) => {
  if (!event.cancelable || ![...event.touches].some(({ target }) => holdButton.contains(target))) return;
  for (const { target, clientX, clientY } of event.changedTouches) {
    const control = target.closest("button, a");
    if (!control?.contains(document.elementFromPoint(clientX, clientY))) continue;
    event.preventDefault();
    control.click();
  }
}, { passive: false });
addEventListener("keydown", (event) => {
  if (event.code === grip) {
    repeatDueMs = performance.now() + NEXT_REPEAT_MS;
    event.preventDefault(); // The held key must not type into a field that is clicked meanwhile.
    return;
  }
  const isTyping = event.target.matches("textarea, select, input:not([type=radio], [type=checkbox])");
  const isHoldKey = event.key.toLowerCase() === "h" ? !isTyping : event.key === " " && event.target === holdButton;
  if (isHoldKey && !event.repeat && !event.ctrlKey && !event.metaKey && !event.altKey) press(event.code);
});
// While Command is down macOS reports no other key's release.
addEventListener("keydown", (event) => event.key === "Meta" && lapse());
addEventListener("keyup", (event) => grip === event.code && letGo());
// An open list or menu takes every key, Escape too, and the window still has the focus.
for (const opening of ["pointerdown", "focusin"]) addEventListener(opening, ({ target }) => target.closest?.("select") && lapse(), { capture: true });
addEventListener("contextmenu", (event) => event.defaultPrevented || lapse());
for (const leaving of ["blur", "pagehide", "dragstart"]) addEventListener(leaving, lapse);
document.addEventListener("visibilitychange", lapse);
