import { api } from "../common/api.js";
import { fill, fixed, h, minutes, write } from "../common/dom.js";
import { attempt, button } from "./actions.js";
import { holdButton } from "./hold.js";
import { rig } from "./rig.js";

const command = (action) => api("POST", "/commands", { action });
const trial = () => rig.latest("protocol")?.trial;
// A stop is sent on every click, even while the one before is unanswered.
const always = (label, classes, action) => h(`button.${classes}`, { onclick: () => attempt(action) }, label);

let restingSinceMs = null;

const walk = button("Walk", () => command("walk"), "primary");
const step = button("Step", () => command("step"));
const slower = button("−", () => command("decelerate"));
const faster = button("+", () => command("accelerate"));
const target = h("output", { "aria-label": "Target speed", "aria-live": "off" });
const activate = button("Activate trial", () =>
  trial()?.activated ? api("POST", "/trial/deactivate") : api("POST", "/trial/activate", { trial: trial()?.number }), "primary");
const trigger = button("Trigger", () => api("POST", "/trial/trigger"));
const rest = always("Rest", "rest", async () => {
  if (rig.status?.safety.state !== "disarmed") await api("POST", "/safety/disarm");
  restingSinceMs = performance.now();
});
// A double click on Withdraw must not activate the trial again.
activate.addEventListener("click", (event) => event.detail > 1 && event.stopImmediatePropagation(), { capture: true });
slower.ariaLabel = "Slower";
faster.ariaLabel = "Faster";

const groups = { start: h("div", {}, walk, step), speed: h("div", {}, slower, target, faster), trial: h("div", {}, activate, trigger) };
fill(
  document.querySelector("#controls"),
  h("div", {}, holdButton),
  Object.values(groups),
  h("div", {}, always("Stop walking", "stop", () => command("stop")), rest),
);

export function updateControls(nowMs) {
  const [protocol, now, { isArmed }] = [rig.latest("protocol", Infinity)?.protocol ?? "manual", trial(), rig];
  groups.start.hidden = protocol !== "manual";
  groups.speed.hidden = protocol === "cued";
  groups.trial.hidden = protocol !== "cued";
  for (const control of [walk, step, slower, faster]) control.disabled = !isArmed;
  write(target, `${fixed(rig.status?.target_speed_kmh, 1)} km/h`);
  write(activate, now?.activated ? "Withdraw trial" : "Activate trial");
  activate.disabled = !now || now.phase === "move" || (now.phase === "attempt" && !now.activated);
  trigger.disabled = !(now?.activated && now.phase === "attempt");
  // The status that still says "armed" may be a moment older than the click.
  const isWorking = isArmed || rig.latest("protocol")?.calibration?.state === "running";
  if (isWorking && nowMs - restingSinceMs > 1000) restingSinceMs = null;
  write(rest, restingSinceMs === null ? "Rest" : `Resting ${minutes(Math.max(nowMs - restingSinceMs, 0) / 1000)}`);
}
