import { fixed, h, write } from "../common/dom.js";
import { attempt } from "./actions.js";
import { mayStart, rig, start } from "./rig.js";

const STEP_PERCENT = 5;
const ADJUSTABLE = {
  step_length_percent: ["Step length", "Shorter steps", "Longer steps"],
  cadence_percent: ["Cadence", "Lower cadence", "Higher cadence"],
  foot_lift_percent: ["Foot lift", "Less foot lift", "More foot lift"],
};

const SETTLING_MS = 300;

let [wanted, sending] = [{}, null];

/** A gait takes a moment to make, so the presses that come meanwhile go together in the next command. */
async function send() {
  const asked = { ...wanted };
  await start("/commands/gait", asked);
  await new Promise((resolve) => setTimeout(resolve, SETTLING_MS)); // Until the status shows it.
  if (JSON.stringify(wanted) !== JSON.stringify(asked)) await send();
}

/** Changes the gait while armed. Each change is blended in over a stride, and lasts for the visit. */
export function gaitControls(page) {
  const node = h("section.card.gait", { "aria-label": "Gait" });
  for (const [name, [title, ...labels]] of Object.entries(ADJUSTABLE)) {
    const change = (sign) => {
      const { [name]: inForce, bounds_percent: { [name]: [least, most] } } = rig.status.gait;
      wanted[name] = Math.min(Math.max((wanted[name] ?? inForce) + sign * STEP_PERCENT, least), most);
      sending ??= attempt(send).then(() => ([wanted, sending] = [{}, null]));
    };
    const value = h("output", { "aria-label": title, "aria-live": "off" });
    const buttons = [-1, 1].map((sign, index) => h("button", { "aria-label": labels[index], onclick: () => change(sign) }, sign < 0 ? "−" : "+"));
    node.append(h("div", {}, h("span", {}, title), buttons[0], value, buttons[1]));
    page.each(() => {
      const gait = rig.status?.gait;
      write(value, `${fixed(wanted[name] ?? gait?.[name])}%`);
      value.classList.toggle("muted", name in wanted);
      buttons.forEach((each, index) => (each.disabled = !(gait && mayStart()) || gait[name] === gait.bounds_percent[name][index]));
    });
  }
  node.hidden = true;
  page.each(() => (node.hidden = !rig.isArmed || rig.status.device?.control_mode === "on-off"));
  return node;
}
