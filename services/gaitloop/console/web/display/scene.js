import { surface } from "../common/dom.js";
import { Walker } from "../common/walker.js";

const AVATAR = { right: "#58c4cc", left: "#2b7d84", body: "#8fa1aa", joint: "#0c1317", ground: "#41525b", seat: "#6b7d86" };
const GAMMA = 2.2;

/** Draws what the participant sees. It knows nothing of the rig. */
export class Scene {
  #canvas;
  #drawn = "";
  #walker = new Walker();

  constructor(canvas) {
    this.#canvas = canvas;
  }

  /** `tiles` are {name, light from 0 to 1, isWanted, isChosen}. `timeMs` is when this frame will be seen. */
  draw({ tiles, dot, exo, seatedDeg, isFixating }, timeMs) {
    const { pen, width, height, isNew } = surface(this.#canvas);
    const content = JSON.stringify([tiles, dot, seatedDeg, isFixating || (exo && Object.values(exo.angles_deg).map((angle) => Math.round(4 * angle)))]);
    if (content === this.#drawn && !isNew) return; // A weak computer then has time for the frames that matter.
    this.#drawn = content;
    pen.clearRect(0, 0, width, height);
    const unit = Math.min(width, height) / 100;
    tiles.forEach((tile, index) => this.#tile(pen, tile, this.#place(index, tiles.length, width, height), unit));
    if (dot) {
      const [across, down] = dot;
      pen.fillStyle = "#ffd400";
      pen.beginPath();
      pen.arc(width * (0.5 + 0.44 * across), height * (0.55 + 0.38 * down), 2.5 * unit, 0, 2 * Math.PI);
      pen.fill();
    } else if (isFixating) {
      pen.fillStyle = "#8fa1aa";
      pen.fillRect(width / 2 - 3 * unit, 0.55 * height - 0.3 * unit, 6 * unit, 0.6 * unit);
      pen.fillRect(width / 2 - 0.3 * unit, 0.55 * height - 3 * unit, 0.6 * unit, 6 * unit);
    }
    if (exo && !isFixating) {
      const [wide, tall] = tiles.length || dot ? [0.3, 0.42] : [0.7, 0.68];
      this.#walker.draw(pen, [(0.5 - wide / 2) * width, (0.56 - tall / 2) * height, wide * width, tall * height], exo, AVATAR, timeMs, seatedDeg);
    }
  }

  /** In two columns at the edges, so that a neighbour stays out of the centre of gaze. */
  #place(index, count, width, height) {
    const rows = Math.ceil(count / 2);
    const [row, pitch] = [Math.floor(index / 2), (0.76 * height) / rows];
    const tall = Math.min(0.7 * pitch, 0.28 * height);
    return [(index % 2 ? 0.72 : 0.05) * width, 0.18 * height + (row + 0.5) * pitch - tall / 2, 0.23 * width, tall];
  }

  #tile(pen, { name, light, isWanted, isChosen }, [x, y, width, height], unit) {
    const grey = Math.round(255 * (0.015 + 0.985 * light) ** (1 / GAMMA)); // The light itself must be the sine.
    pen.fillStyle = `rgb(${grey} ${grey} ${grey})`;
    pen.fillRect(x, y, width, height);
    if (isWanted || isChosen) {
      Object.assign(pen, { strokeStyle: isChosen ? "#4fd188" : "#ffd400", lineWidth: unit });
      pen.strokeRect(x - 1.5 * unit, y - 1.5 * unit, width + 3 * unit, height + 3 * unit);
    }
    Object.assign(pen, { fillStyle: "#58a4b0", font: `700 ${5.5 * unit}px Inter, system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
    pen.fillText(name, x + width / 2, y + height / 2, 0.9 * width);
  }
}
