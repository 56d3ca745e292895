import { fixed, h, write } from "../common/dom.js";
import { button } from "./actions.js";
import { mayStart, rig, start } from "./rig.js";

const STEP_PERCENT = 5;
const ADJUSTABLE = {
  step_length_percent: ["Step length", "Shorter steps", "Longer steps"],
  cadence_percent: ["Cadence", "Lower cadence", "Higher cadence"],
  foot_lift_percent: ["Foot lift", "Less foot lift", "More foot lift"],
};

/** Changes the gait while armed. Each change is blended in over a stride, and lasts for the visit. */
export function gaitControls(page) {
  const node = h("section.card.gait", { "aria-label": "Gait" });
  for (const [name, [title, ...labels]] of Object.entries(ADJUSTABLE)) {
    const changed = (sign) => {
      const { [name]: now, bounds_percent: { [name]: [least, most] } } = rig.status.gait;
      return Math.min(Math.max(now + sign * STEP_PERCENT, least), most);
    };
    const value = h("output", { "aria-label": title, "aria-live": "off" });
    const buttons = [-1, 1].map((sign, index) =>
      Object.assign(button(sign < 0 ? "−" : "+", () => start("/commands/gait", { [name]: changed(sign) })), { ariaLabel: labels[index] }));
    node.append(h("div", {}, h("span", {}, title), buttons[0], value, buttons[1]));
    page.each(() => {
      const gait = rig.status?.gait;
      write(value, `${fixed(gait?.[name])}%`);
      buttons.forEach((each, index) => (each.disabled = !(gait && mayStart()) || gait[name] === gait.bounds_percent[name][index]));
    });
  }
  node.hidden = true;
  page.each(() => (node.hidden = !rig.isArmed || rig.status.device?.control_mode === "on-off"));
  return node;
}
