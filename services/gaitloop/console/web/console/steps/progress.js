import { api, find } from "../../common/api.js";
import { h, minutes, percent, write } from "../../common/dom.js";
import { button } from "../actions.js";
import { rig } from "../rig.js";
import { PURPOSES } from "./decoders.js";

const POLL_MS = 400;

export const latestCalibration = () => rig.latest("protocol", Infinity)?.calibration;
export const isCalibrating = () => latestCalibration()?.state === "running";

/** Shows the calibration that is running, whatever its purpose, in place of the `starters`. */
export function calibrationProgress(page, starters, onEnd = page.again) {
  const [bar, left, noDisplay] = [h("progress", { "aria-label": "Calibration" }), h("p.word"), h("p.callout.warning")];
  const progress = h("div.card.stack", { hidden: true }, h("div.heading", {}, left, h("button", { onclick: () => rig.stops.send("cancel") }, "End early")), bar);
  let wasRunning = false;
  page.each(() => {
    const [now, isRunning] = [latestCalibration(), isCalibrating()];
    if (wasRunning && !isRunning) onEnd(now);
    wasRunning = isRunning;
    progress.hidden = !isRunning;
    for (const starter of starters) starter.hidden = isRunning;
    write(noDisplay, rig.summary?.display ? "" : "The participant's display is not running, so no cue will be seen. Open it at the top right.");
    if (!isRunning) return;
    bar.value = now.elapsed_s / now.duration_s;
    write(left, `${PURPOSES[now.purpose]}: ${minutes(now.duration_s - now.elapsed_s)} left`);
  });
  return [noDisplay, progress];
}

/** Follows the background job of a route, and draws the page anew when it ends. */
export function jobProgress(page, route, title) {
  const [bar, share] = [h("progress", { "aria-label": title }), h("p.word", {}, title)];
  let dueMs = 0;
  page.each(async () => {
    if (performance.now() < dueMs) return;
    dueMs = Infinity;
    const state = await find(route).catch(() => ({ state: "running", progress: bar.value }));
    if (state?.state !== "running") return page.again();
    bar.value = state.progress;
    write(share, `${title} ${percent(state.progress)}`);
    dueMs = performance.now() + POLL_MS;
  });
  return h("div.card.stack", {}, h("div.heading", {}, share, button("Cancel", () => api("DELETE", route))), bar);
}
