// Lengths are shares of the body's height.
const [THIGH, SHANK, SOLE, HEEL, TOE, TRUNK, HEAD] = [0.245, 0.246, 0.03, 0.03, 0.11, 0.3, 0.062];
const HEIGHT_M = 1.7;
const MARK_SPACING = 0.25;

const radians = (degrees = 0) => (degrees * Math.PI) / 180;
const along = ([x, y], angle, length) => [x + length * Math.sin(angle), y + length * Math.cos(angle)];

/** Between standing and the seat the feet are flat, so whatever else the hips are flexed by is the trunk's lean. */
function leanOf(anglesDeg) {
  const [hip, knee, ankle] = ["hip", "knee", "ankle"].map((joint) => (anglesDeg[`right_${joint}`] + anglesDeg[`left_${joint}`]) / 2);
  return Math.max(radians(hip - knee + (Number.isNaN(ankle) ? knee / 5 : ankle)) || 0, 0);
}

function leg(anglesDeg, side, lean = 0) {
  const thigh = radians(anglesDeg[`${side}_hip`]) - lean;
  const shank = thigh - radians(anglesDeg[`${side}_knee`]);
  const foot = shank + radians(anglesDeg[`${side}_ankle`] ?? (lean ? anglesDeg[`${side}_knee`] / 5 : 0));
  const knee = along([0, 0], thigh, THIGH);
  const ankle = along(knee, shank, SHANK);
  const [heel, toe] = [-HEEL, TOE].map((length) => along(along(ankle, foot, SOLE), foot + Math.PI / 2, length));
  return { thigh, knee, ankle, heel, toe };
}

/** Both legs from the hip, and where the ground and the ankles are from there. */
function placed(anglesDeg, isUpright) {
  const lean = isUpright ? 0 : leanOf(anglesDeg);
  const [near, far] = ["right", "left"].map((side) => leg(anglesDeg, side, lean));
  const ground = Math.max(...[near, far].flatMap(({ heel, toe }) => [heel[1], toe[1]])) + 0.018;
  return { near, far, lean, ground, ahead: isUpright ? 0 : (near.ankle[0] + far.ankle[0]) / 2 };
}

/** A person from the right side, whose legs are at the measured angles. `seatedDeg` gives them a seat. */
export class Walker {
  #travelled = 0;
  #drawnMs = 0;

  draw(pen, [left, top, width, height], exo, colours, nowMs, seatedDeg = null) {
    this.#travelled += ((exo?.speed_kmh ?? 0) / 3.6 / HEIGHT_M) * Math.min((nowMs - this.#drawnMs) / 1000, 0.2);
    this.#drawnMs = nowMs;
    const isUpright = (exo?.posture ?? "upright") === "upright";
    const { near, far, lean, ground, ahead } = placed(exo?.angles_deg ?? {}, isUpright);
    const up = (length) => along([0.005, 0], Math.PI - lean, length);
    const scale = height / 1.08;
    const line = (colour, thickness, ...points) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: thickness });
      pen.beginPath();
      for (const point of points) pen.lineTo(...point);
      pen.stroke();
    };
    const dot = (colour, radius, [x, y]) => line(colour, 2 * radius, [x, y], [x, y + 0.0001]);
    const limbs = (colour, { thigh, knee, ankle, heel, toe }) => {
      const [shoulder, swing] = [up(TRUNK - 0.035), isUpright ? -0.7 * thigh : 0.3 * thigh];
      const elbow = along(shoulder, swing, 0.16);
      line(colours.body, 0.04, shoulder, elbow, along(elbow, 0.45 + swing, 0.15));
      line(colour, 0.066, [0, 0], knee);
      line(colour, 0.05, knee, ankle);
      line(colour, 0.032, ankle, heel, toe, ankle);
      for (const joint of [[0, 0], knee, ankle]) dot(colours.joint, 0.012, joint);
    };

    pen.save();
    pen.translate(left + width / 2, top + height - (ground + 0.04) * scale);
    pen.scale(scale, scale);
    Object.assign(pen, { lineCap: "round", lineJoin: "round" });
    const reach = width / 2 / scale - 0.02;
    line(colours.ground, 0.006, [-reach, ground], [reach, ground]);
    for (let x = reach - (this.#travelled % MARK_SPACING); x > 0.02 - reach; x -= MARK_SPACING) {
      line(colours.ground, 0.008, [x, ground], [x - 0.02, ground + 0.025]);
    }
    if (seatedDeg?.right_knee || exo?.posture === "seated") {
      const seat = placed(exo?.posture === "seated" ? exo.angles_deg : seatedDeg, false);
      const [back, front, top] = [-seat.ahead - 0.085, -seat.ahead + 0.13, ground - seat.ground + 0.05];
      line(colours.seat, 0.022, [back - 0.02, top - 0.24], [back, top], [front, top]);
      for (const x of [back + 0.01, front - 0.02]) line(colours.seat, 0.014, [x, top], [x, ground - 0.005]);
    }
    pen.translate(-ahead, 0);
    limbs(colours.left, far);
    line(colours.body, 0.1, up(0.03), up(TRUNK - 0.04));
    dot(colours.body, HEAD, along(up(TRUNK + HEAD + 0.025), Math.PI / 2, 0.013));
    limbs(colours.right, near);
    pen.restore();
  }
}
