import { fill, fixed, h, minutes, sentence, surface } from "../../common/dom.js";
import { Walker } from "../../common/walker.js";
import { COLOURS } from "../cards/motion.js";

const [THIGH, SHANK, FOOT] = [62, 62, 24];

const towards = ([x, y], degrees, length) => [x + length * Math.sin((degrees * Math.PI) / 180), y + length * Math.cos((degrees * Math.PI) / 180)];

function wedge(classes, centre, radius, angles) {
  const [from, to] = [Math.min(...angles), Math.max(...angles)].map((angle) => towards(centre, angle, radius));
  return h(`svg:path.${classes}`, { d: `M${centre}L${from}A${radius},${radius} 0 0 0 ${to}Z` });
}

/** One leg as it stands, from the side. Each wedge is a joint's range, on top of the rig's own. */
function leg(side, left, { limits, rig_limits: rigLimits, standing_deg: standing }) {
  const [hipDeg, kneeDeg, ankleDeg] = ["hip", "knee", "ankle"].map((joint) => standing[`${side}_${joint}`] ?? 0);
  const hip = [left, 34];
  const knee = towards(hip, hipDeg, THIGH);
  const ankle = towards(knee, hipDeg - kneeDeg, SHANK);
  const joints = [["hip", hip, 40, (angle) => angle], ["knee", knee, 40, (angle) => hipDeg - angle], ["ankle", ankle, 30, (angle) => 90 + hipDeg - kneeDeg + angle]];
  return h(`svg:g.${side}`, {},
    h("svg:text.side", { x: left + 22, y: 14 }, sentence(side)),
    joints.map(([joint, centre, radius, direction]) => {
      const [own, rig] = [limits, rigLimits].map((each) => each[`${side}_${joint}`]);
      return own && [
        wedge("rig", centre, radius, [rig.min_deg, rig.max_deg].map(direction)),
        wedge("range", centre, radius, [own.min_deg, own.max_deg].map(direction)),
        h("svg:text", { x: left + 46, y: centre[1] + 8 }, `${fixed(own.min_deg)} to ${fixed(own.max_deg)}°`),
      ];
    }),
    h("svg:polyline", { points: [hip, knee, ankle, towards(ankle, 90 + hipDeg - kneeDeg + ankleDeg, FOOT)].join(" ") }),
  );
}

/** Shows what a fitting would lead to: the ranges, the gait in motion, and its figures. */
export class FittingFigure {
  #ranges = h("svg:svg.ranges", { viewBox: "0 0 350 180", role: "img", "aria-label": "Each leg as it stands, with its joints' ranges" });
  #canvas = h("canvas", { role: "img", "aria-label": "A preview of the gait" });
  #facts = h("div.stack");
  #walker = new Walker();
  #preview = null;
  #notes = h("div.stack");
  node = h("div.stack", {}, this.#notes, this.#ranges, this.#canvas, this.#facts);

  show(preview) {
    const isAnimated = this.#preview !== null;
    this.#preview = preview;
    const { device, gait } = preview;
    const facts = {
      Speed: `${fixed(preview.speed_kmh, 1)} km/h`,
      "Top speed": `${fixed(Math.min(preview.max_speed_kmh, gait.top_speed_kmh), 1)} km/h`,
      Step: `${fixed(100 * preview.step_m)} cm`,
      "Steps a minute": fixed(120 / preview.stride_s),
      "Foot clearance": `${fixed(100 * preview.clearance_m, 1)} cm`,
      "Longest walk": `${minutes(preview.max_walking_s)} min`,
      ...(device.transfer_refusals.stand_up && { "Standing up": "not possible" }),
      "Sitting down": device.transfer_refusals.sit_down ? "not possible" : `knees to ${fixed(device.seated_deg.right_knee)}°`,
    };
    fill(this.#ranges, leg("right", 44, device), leg("left", 214, device));
    fill(this.#facts,
      h("dl.facts", {}, Object.entries(facts).map(([term, text]) => [h("dt", {}, term), h("dd", {}, text)])),
      gait.reshaped.length > 0 && h("p.muted", {}, `Reshaped to fit: ${gait.reshaped.join(", ").replaceAll("_", " ")}.`),
    );
    fill(this.#notes, preview.notes.map((text) => h("p.callout.warning", {}, text)));
    if (!isAnimated) requestAnimationFrame((nowMs) => this.#draw(nowMs));
  }

  #draw(nowMs) {
    if (!this.#canvas.isConnected) return (this.#preview = null);
    const { stride_deg: stride, stride_s: strideS, speed_kmh: speedKmh } = this.#preview;
    const place = ((nowMs / 1000 / strideS) % 1) * stride.right_hip.length;
    const angleOf = (series) => series[Math.floor(place)] * (1 - (place % 1)) + series[Math.ceil(place) % series.length] * (place % 1);
    const exo = { speed_kmh: speedKmh, angles_deg: Object.fromEntries(Object.entries(stride).map(([joint, series]) => [joint, angleOf(series)])) };
    const { pen, width, height } = surface(this.#canvas);
    pen.clearRect(0, 0, width, height);
    this.#walker.draw(pen, [0, 0, width, height], exo, COLOURS, nowMs);
    return requestAnimationFrame((laterMs) => this.#draw(laterMs));
  }
}
