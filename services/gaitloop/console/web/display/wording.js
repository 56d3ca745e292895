const WORDS = {
  pause: "",
  idle: "Relax",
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

export const isFrequency = (label) => /^\d+(\.\d+)?Hz$/.test(label);

function phrase(part, isTactile) {
  if (Object.hasOwn(WORDS, part)) return WORDS[part];
  if (part.startsWith("look/")) return `Count the flashes of ${part.slice(5)}`;
  if (part.startsWith("gesture/")) return `With your eyes: ${part.slice(8)}`;
  if (isFrequency(part)) return isTactile ? `Attend to the ${Number.parseFloat(part)} Hz vibration` : "Look at the framed light";
  return part;
}

/** A cue may join several, as in `walk+look/Low`. */
export const instruction = (label, isTactile) => label.split("+").map((part) => phrase(part, isTactile)).join(". ");

/** In a screening block no preparation comes first, so its rest has the low tone. */
export const toneOf = (label, isCalibrating) => (label === "rest" && isCalibrating ? "low" : TONES[label.split("+")[0]]);
