import { fixed, h, sentence, write } from "../../common/dom.js";
import { rig } from "../rig.js";
import { card } from "./card.js";

const JOINTS = ["right", "left"].flatMap((side) => ["hip", "knee", "ankle"].map((joint) => `${side}_${joint}`));
const COLUMNS = [
  ["Angle °", "angles_deg", 1],
  ["Motor Nm", "motor_torques_nm", 1],
  ["Wearer Nm", "interaction_torques_nm", 1],
  ["Assist %", "assistance", 100],
];

const cells = JOINTS.map(() => COLUMNS.map(() => h("td")));

function update() {
  const exo = rig.latest("exo/state", Infinity);
  JOINTS.forEach((joint, row) => {
    COLUMNS.forEach(([, field, scale], column) => write(cells[row][column], fixed(exo[field]?.[joint] * scale)));
  });
}

export const joints = card(
  "joints",
  "Joints",
  { isFresh: () => rig.latest("exo/state"), update },
  h(
    "table",
    {},
    h("thead", {}, h("tr", {}, h("th", {}, "Joint"), COLUMNS.map(([title]) => h("th", {}, title)))),
    h("tbody", {}, JOINTS.map((joint, row) => h("tr", {}, h("th", { scope: "row" }, sentence(joint)), cells[row]))),
  ),
);
