const WORDS = {
  pause: "",
  idle: "Relax",
  "idle/talking": "Talk, or count aloud",
  "idle/hands": "Open and close your hands",
  cough: "Cough once",
  clench: "Clench your teeth",
  rest: "Rest",
  walk: "Think of walking",
  prepare: "Get ready",
  attempt: "Try to step",
  move: "Stepping",
  blink: "Blink firmly, three times",
  up: "Follow the dot",
  down: "Follow the dot",
  left: "Follow the dot",
  right: "Follow the dot",
};
const TONES = { idle: "low", prepare: "low", walk: "high", attempt: "high" };
const EYES_CLOSED = "idle/eyes-closed";

export const closesEyes = (label = "") => label.split("+").includes(EYES_CLOSED);

export const isFrequency = (label) => /^\d+(\.\d+)?Hz$/.test(label);

function phrase(part, { isTactile, hasTones }) {
  if (part === EYES_CLOSED) return `Close your eyes until ${hasTones ? "you hear three rising notes" : "you are told to open them"}`;
  if (Object.hasOwn(WORDS, part)) return WORDS[part];
  if (part.startsWith("look/")) return `Count the flashes of ${part.slice(5)}`;
  if (part.startsWith("swing/")) return "Swing your arms with the dot";
  if (part.startsWith("gesture/")) return `With your eyes: ${part.slice(8)}`;
  if (isFrequency(part)) return isTactile ? `Attend to the ${Number.parseFloat(part)} Hz vibration` : "Look at the framed light";
  return part;
}

/** A cue may join several, as in `walk+look/Low`. */
export const instruction = (label, options) => label.split("+").map((part) => phrase(part, options)).join(". ");

/** In a screening block no preparation comes first, so its rest has the low tone. */
export const toneOf = (label, isCalibrating) => (label === "rest" && isCalibrating ? "low" : TONES[label.split(/[+/]/)[0]]);

const GLANCES = { up: [0, -1], down: [0, 1], left: [-1, 0], right: [1, 0] };
const GLANCE_S = 1.3;

/** Where the dot to follow is, from -1 to 1 across and down; null if the cue has none. */
export function dotOf(label = "", ageS = 0) {
  if (label.startsWith("swing/")) return [0.3 * Math.sin(2 * Math.PI * Number.parseFloat(label.slice(6)) * ageS), -0.72];
  return Object.hasOwn(GLANCES, label) && ageS < GLANCE_S ? GLANCES[label] : null;
}
