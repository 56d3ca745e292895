import { fixed, h, refill, write } from "../../common/dom.js";
import { rig } from "../rig.js";
import { card } from "./card.js";

const KEPT_S = 10;

const [services, troubles, latency] = [h("ul.chips"), h("ul"), h("p.muted")];
let timings = [];

rig.on("exo/timing", (timing) => (timings = [...timings.filter((each) => rig.age(each) < KEPT_S), timing]));

function chip([name, isAlive, problems, warnings]) {
  const [tone, word] = !isAlive ? ["danger", "silent"] : problems.length ? ["danger", "problem"] : warnings.length ? ["warning", "warning"] : ["good"];
  return h(`li.chip.${tone}`, {}, word ? `${name}: ${word}` : `✓ ${name}`);
}

function update() {
  const states = Object.entries(rig.status?.services ?? {}).map(([name, each]) => [name, each.alive, each.problems, each.warnings]);
  refill(services, states, () => states.map(chip));
  refill(troubles, states.flatMap(([, , problems, warnings]) => [...problems, ...warnings]), (texts) => texts.map((text) => h("li", {}, text)));
  const delayMs = (message) => 1000 * (message?.time_s - (message?.cause_time_s ?? Number.NaN));
  const lateness = timings.flatMap((timing) => timing.lateness_us).sort((a, b) => a - b);
  const figures = {
    "Sample to decision": delayMs(rig.latest("intent")),
    "Latest command to the legs": delayMs(timings.flatMap((timing) => timing.trajectories).at(-1)),
    "Servo lateness, p99": lateness[Math.floor(0.99 * lateness.length)] / 1000,
    "Round trip to this page": 2000 * rig.clock.errorS,
  };
  write(latency, Object.entries(figures).map(([name, ms]) => `${name} ${fixed(ms, 1)} ms`).join("  ·  "));
}

export const health = card("health", "Services", { isFresh: () => rig.status, update }, services, troubles, latency);
