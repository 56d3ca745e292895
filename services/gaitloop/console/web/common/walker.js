// Lengths are shares of the body's height.
const [THIGH, SHANK, SOLE, HEEL, TOE, TRUNK, HEAD] = [0.245, 0.246, 0.03, 0.03, 0.11, 0.3, 0.062];
const HEIGHT_M = 1.7;
const MARK_SPACING = 0.25;

const radians = (degrees = 0) => (degrees * Math.PI) / 180;
const along = ([x, y], angle, length) => [x + length * Math.sin(angle), y + length * Math.cos(angle)];

function leg(anglesDeg, side) {
  const thigh = radians(anglesDeg[`${side}_hip`]);
  const shank = thigh - radians(anglesDeg[`${side}_knee`]);
  const foot = shank + radians(anglesDeg[`${side}_ankle`]);
  const knee = along([0, 0], thigh, THIGH);
  const ankle = along(knee, shank, SHANK);
  const [heel, toe] = [-HEEL, TOE].map((length) => along(along(ankle, foot, SOLE), foot + Math.PI / 2, length));
  return { thigh, knee, ankle, heel, toe };
}

/** A person from the right side, whose legs are at the measured angles. */
export class Walker {
  #travelled = 0;
  #drawnMs = 0;

  draw(pen, [left, top, width, height], exo, colours, nowMs) {
    this.#travelled += ((exo?.speed_kmh ?? 0) / 3.6 / HEIGHT_M) * Math.min((nowMs - this.#drawnMs) / 1000, 0.2);
    this.#drawnMs = nowMs;
    const [near, far] = ["right", "left"].map((side) => leg(exo?.angles_deg ?? {}, side));
    const ground = Math.max(...[near, far].flatMap(({ heel, toe }) => [heel[1], toe[1]])) + 0.018;
    const scale = height / 1.08;
    const line = (colour, thickness, ...points) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth: thickness });
      pen.beginPath();
      for (const point of points) pen.lineTo(...point);
      pen.stroke();
    };
    const dot = (colour, radius, [x, y]) => line(colour, 2 * radius, [x, y], [x, y + 0.0001]);
    const limbs = (colour, { thigh, knee, ankle, heel, toe }) => {
      const shoulder = [0.005, 0.035 - TRUNK];
      const elbow = along(shoulder, -0.7 * thigh, 0.16);
      line(colours.body, 0.04, shoulder, elbow, along(elbow, 0.45 - 0.7 * thigh, 0.15));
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
    limbs(colours.left, far);
    line(colours.body, 0.1, [0, -0.03], [0.005, 0.04 - TRUNK]);
    dot(colours.body, HEAD, [0.018, -TRUNK - HEAD - 0.025]);
    limbs(colours.right, near);
    pen.restore();
  }
}
