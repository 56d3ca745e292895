import { fill, fixed, h, sentence, write } from "../../common/dom.js";
import { attempt, button } from "../actions.js";

export const JOINTS = ["right", "left"].flatMap((side) => ["hip", "knee", "ankle"].map((joint) => `${side}_${joint}`));

// Each has its label, its unit, how many of the fitting's units one of those is, and any bounds in its own unit.
const GROUPS = {
  "Body and seat": {
    mass_kg: ["Mass", "kg"],
    thigh_m: ["Thigh", "m"],
    shank_m: ["Shank", "m"],
    seat_height_m: ["Seat height", "m"],
    transfer_s: ["Time to stand or sit", "s"],
  },
  Walking: {
    walk_speed_kmh: ["Usual speed", "km/h"],
    max_speed_kmh: ["Top speed", "km/h"],
    max_walking_s: ["Longest walk", "min", 60, { min: 0.2, max: 240 }],
    step_length_percent: ["Step length", "%"],
    cadence_percent: ["Cadence", "%"],
    foot_lift_percent: ["Foot lift", "%"],
    adjustment_percent: ["Adjustable by", "± %"],
    "assistance_percent.right": ["Right leg's assistance", "%"],
    "assistance_percent.left": ["Left leg's assistance", "%"],
  },
};
const ADVICE = {
  "Body and seat": "Measure the thigh from the hip to the knee, and the shank from the knee to the ankle.",
  Walking: "100% is the usual gait, and full assistance. You can adjust the gait while they walk.",
};
const NUMBERS = Object.assign({}, ...Object.values(GROUPS));
const AVERAGE_M = 0.42;

const at = (fitting, path) => path.split(".").reduce((table, key) => table?.[key], fitting) ?? null;
const number = (input) => (input.value === "" ? null : Number(input.value));
const numberInput = (value, attributes) => h("input", { type: "number", step: "any", value, ...attributes });

/** A field of the fitting, by the name that the form gives it. */
export function labelOf(field) {
  const [first, joint] = field.split(".");
  if (first === "ranges_deg") return joint ? `${sentence(joint)}'s range` : "Ranges";
  if (first === "spasm_torques_nm") return `${sentence(joint ?? "a joint")}'s spasm torque`;
  return NUMBERS[field]?.[0] ?? (first === "gait" ? "Learned gait" : "The fitting");
}

/** Each value that a fitting sets, in words. */
export function described(fitting) {
  return [
    ...Object.entries(NUMBERS).filter(([path]) => at(fitting, path) !== null)
      .map(([path, [label, unit, scale = 1]]) => `${label} ${Number((at(fitting, path) / scale).toFixed(3))} ${unit}`),
    ...Object.entries(fitting.ranges_deg).map(([joint, [least, most]]) => `${sentence(joint)} ${least} to ${most}°`),
    ...Object.entries(fitting.spasm_torques_nm).map(([joint, torque]) => `${sentence(joint)} spasm ${torque} Nm`),
    ...(fitting.gait ? ["A learned gait"] : []),
  ];
}

/** The inputs of a fitting. An empty one leaves the rig's own value, which it shows in grey. */
export class FittingFields {
  #inputs = {};
  #joints = {};
  #gait;
  #rigLimits;

  constructor(fitting, rigLimits, usual, onChange) {
    [this.#gait, this.#rigLimits] = [fitting.gait ?? null, rigLimits];
    const [body, walking] = Object.entries(GROUPS).map(([title, fields]) => this.#group(title, fields, fitting, usual));
    this.nodes = [body, this.#jointTable(fitting), walking, this.#learnedGait(onChange)];
  }

  read() {
    const fitting = { ranges_deg: {}, spasm_torques_nm: {}, assistance_percent: {}, gait: this.#gait };
    for (const [path, [, , scale = 1]] of Object.entries(NUMBERS)) {
      const [value, [first, side]] = [number(this.#inputs[path]), path.split(".")];
      if (value !== null) (side ? fitting[first] : fitting)[side ?? first] = Number((value * scale).toFixed(3));
    }
    for (const [joint, { ends, torque }] of Object.entries(this.#joints)) {
      const [[least, most], rig] = [ends.map(number), this.#rigLimits[joint]];
      if (least !== null || most !== null) fitting.ranges_deg[joint] = [least ?? Math.min(rig?.min_deg ?? 0, most), most ?? Math.max(rig?.max_deg ?? 0, least)];
      if (number(torque) !== null) fitting.spasm_torques_nm[joint] = number(torque);
    }
    return fitting;
  }

  mark(errors) {
    const isNamed = (path) => errors.some(({ field }) => `${field}.`.startsWith(`${path}.`));
    for (const [path, input] of Object.entries(this.#inputs)) input.ariaInvalid = String(isNamed(path));
    for (const [joint, { ends, torque }] of Object.entries(this.#joints)) {
      for (const input of ends) input.ariaInvalid = String(isNamed(`ranges_deg.${joint}`));
      torque.ariaInvalid = String(isNamed(`spasm_torques_nm.${joint}`));
    }
  }

  /** Writes the limits that the gateway enforces now beside what is typed. */
  showInForce(limits) {
    const { thigh_m: thigh, shank_m: shank } = this.#inputs;
    [thigh.placeholder, shank.placeholder] = [shank.value || AVERAGE_M, thigh.value || AVERAGE_M];
    for (const [joint, { inForce }] of Object.entries(this.#joints)) {
      const own = limits?.[joint];
      write(inForce, own ? `${fixed(own.min_deg)} to ${fixed(own.max_deg)}°\n${fixed(own.interaction_torque_nm)} Nm` : "not driven");
    }
  }

  #group(title, fields, fitting, usual) {
    const labels = Object.entries(fields).map(([path, [label, unit, scale = 1, bounds]]) => {
      const shown = (value) => (value === null || value === undefined ? null : Number((value / scale).toFixed(5)));
      this.#inputs[path] = numberInput(shown(at(fitting, path)), { placeholder: shown(usual[path]), ...bounds });
      return h("label", {}, `${label}, ${unit}`, this.#inputs[path]);
    });
    return h("fieldset", {}, h("legend", {}, title), h("p.muted", {}, ADVICE[title]), h("div.numbers", {}, labels));
  }

  #jointTable(fitting) {
    const rows = JOINTS.map((joint) => {
      const [name, rig] = [sentence(joint), this.#rigLimits[joint]];
      const ends = [["least", "min_deg"], ["greatest", "max_deg"]].map(([word, key], index) =>
        numberInput(fitting.ranges_deg?.[joint]?.[index], { "aria-label": `${name}, ${word} angle`, placeholder: rig?.[key] }));
      const torque = numberInput(fitting.spasm_torques_nm?.[joint], { "aria-label": `${name}, spasm torque`, placeholder: rig && fixed(rig.interaction_torque_nm) });
      this.#joints[joint] = { ends, torque, inForce: h("td.muted") };
      return h("tr", {}, h("th", { scope: "row" }, name), [...ends, torque].map((input) => h("td", {}, input)), this.#joints[joint].inForce);
    });
    const titles = ["Joint", "Least angle", "Greatest angle", "Spasm, Nm", "In force now"];
    return h("fieldset", {},
      h("legend", {}, "Joints"),
      h("p.muted", {}, "Angles are in degrees. 0 is straight, and bending is positive; at the ankle, toes up. A knee that lacks 15° has a least angle of 15."),
      h("table.entries", {}, h("thead", {}, h("tr", {}, titles.map((title) => h("th", {}, title)))), h("tbody", {}, rows)),
    );
  }

  #learnedGait(onChange) {
    const [file, place] = [h("input", { type: "file", accept: ".json,application/json" }), h("div.row")];
    const show = () => fill(place, this.#gait
      ? [h("p.callout.good", {}, "They walk their own learned gait."), button("Use the rig's gait", () => take(null))]
      : h("label", {}, "Optional: the file of a gait that was learned for them", file));
    const take = (gait) => {
      this.#gait = gait;
      show();
      onChange();
    };
    file.addEventListener("change", () => attempt(async () => {
      const [chosen] = file.files;
      const gait = await chosen.text().then(JSON.parse).catch(() => null);
      file.value = "";
      if (gait?.format !== "gaitloop-gait-profile") throw new Error(`${chosen.name} is not a learned gait.`);
      take(gait);
    }));
    show();
    return h("fieldset", {}, h("legend", {}, "Learned gait"), place);
  }
}
