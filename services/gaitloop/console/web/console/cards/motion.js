import { fixed, h, surface, write } from "../../common/dom.js";
import { Walker } from "../../common/walker.js";
import { rig } from "../rig.js";
import { card } from "./card.js";

export const COLOURS = { right: "#0b6b73", left: "#e0a468", body: "#b4c2c8", joint: "#fff", ground: "#b4c2c8", seat: "#7d8e97" };
const POSTURES = { seated: "seated", rising: "rising", lowering: "lowering" };

const walker = new Walker();
const canvas = h("canvas", { role: "img", "aria-label": "The legs, seen from the right" });
const [mode, speed, target] = [h("p.word"), h("span"), h("p.muted")];
let drawn = null;

function draw(nowMs) {
  const exo = rig.latest("exo/state");
  if (exo === drawn) return;
  drawn = exo;
  const { pen, width, height } = surface(canvas);
  pen.clearRect(0, 0, width, height);
  walker.draw(pen, [0, 0, width, height], exo, COLOURS, nowMs, rig.seatedDeg);
}

function update() {
  const exo = rig.latest("exo/state");
  const isHalfWay = exo?.mode === "held" && ["rising", "lowering"].includes(exo.posture);
  write(mode, isHalfWay ? "held half way" : (POSTURES[exo?.posture] ?? exo?.mode ?? "–"));
  write(speed, fixed(exo?.speed_kmh, 1));
  write(target, `Target ${fixed(rig.latest("command")?.speed_kmh, 1)} km/h`);
}

const legend = h("p.legend", {}, h("span", { style: "color: var(--accent)" }, "● Right"), h("span", { style: "color: var(--second)" }, "● Left"));

export const motion = card(
  "motion",
  "Legs",
  { isFresh: () => rig.latest("exo/state"), tools: legend, draw, update },
  h("div.body", {}, canvas, h("div", {}, mode, h("p.figure", {}, speed, h("small", {}, " km/h")), target)),
);
