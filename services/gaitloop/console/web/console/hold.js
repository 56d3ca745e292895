import { h, write } from "../common/dom.js";
import { rig } from "./rig.js";

const RENEW_MS = 150;

const label = h("span", {}, "Hold to run");
export const holdButton = h("button", { id: "hold", "aria-pressed": "false", "aria-keyshortcuts": "H" }, label, " ", h("kbd", {}, "H"));
let renewal = null;
let grip = null;

function press(by) {
  if (grip !== null || !rig.status) return;
  grip = by;
  rig.say("hold");
  // An operator who can no longer see the rig's state is not supervising it.
  renewal = setInterval(() => (rig.status ? rig.say("hold") : release()), RENEW_MS);
  show(true);
}

function release() {
  if (grip === null) return;
  grip = null;
  clearInterval(renewal);
  rig.say("release");
  show(false);
}

function show(isHeld) {
  holdButton.ariaPressed = String(isHeld);
  write(label, isHeld ? "Holding" : "Hold to run");
}

holdButton.addEventListener("pointerdown", (event) => {
  holdButton.setPointerCapture(event.pointerId);
  if (event.button === 0) press(event.pointerId);
});
holdButton.addEventListener("lostpointercapture", (event) => grip === event.pointerId && release());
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
  const isTyping = event.target.matches("textarea, select, input:not([type=radio], [type=checkbox])");
  const isHoldKey = event.key.toLowerCase() === "h" ? !isTyping : event.key === " " && event.target === holdButton;
  if (isHoldKey && !event.repeat && !event.ctrlKey && !event.metaKey && !event.altKey) press(event.code);
});
// While Command is down macOS reports no other key's release.
addEventListener("keydown", (event) => event.key === "Meta" && release());
addEventListener("keyup", (event) => grip === event.code && release());
for (const leaving of ["blur", "pagehide"]) addEventListener(leaving, release);
document.addEventListener("visibilitychange", release);
