import { api } from "../../common/api.js";
import { h, minutes, write } from "../../common/dom.js";
import { button, form, select } from "../actions.js";
import { board } from "../cards/board.js";
import { rig } from "../rig.js";
import { DECODERS, titleOf } from "./decoders.js";
import { questionnaire } from "./questionnaire.js";

const running = () => {
  const calibration = rig.latest("protocol", Infinity)?.calibration;
  return calibration?.state === "running" ? calibration : null;
};

function startForm(visit) {
  const titles = Object.fromEntries(Object.keys(DECODERS).map((kind) => [kind, titleOf(kind)]));
  const kind = select("decoder", titles, visit.calibrations.at(-1)?.decoder);
  const [trials, advice] = [h("input", { type: "number", name: "trials", min: 1, max: 500, required: true }), h("p.muted")];
  const choose = () => {
    trials.value = DECODERS[kind.value].trials;
    write(advice, DECODERS[kind.value].advice);
  };
  kind.addEventListener("change", choose);
  choose();
  const start = () => api("POST", "/calibration", { decoder: kind.value, trials: Number(trials.value) });
  return form("stack", start,
    h("div.row", {}, h("label", {}, "Way to command", kind), h("label", {}, "Trials", trials), h("button.primary", {}, "Start calibration")),
    advice,
  );
}

function content(page) {
  const { visit } = page;
  const [starter, bar, left, noDisplay] = [startForm(visit), h("progress", { "aria-label": "Calibration" }), h("p.word"), h("p.callout.warning")];
  const progress = h("div.stack", { hidden: true }, h("div.heading", {}, left, button("End early", () => api("DELETE", "/calibration"))), bar);
  let wasRunning = false;
  page.each(() => {
    const now = running();
    if (wasRunning && !now) page.again();
    wasRunning = Boolean(now);
    [starter.hidden, progress.hidden] = [wasRunning, !wasRunning];
    write(noDisplay, rig.summary?.display ? "" : "The participant's display is not running, so no cue will be seen. Open it at the top right.");
    if (!now) return;
    bar.value = now.elapsed_s / now.duration_s;
    write(left, `${minutes(now.duration_s - now.elapsed_s)} left`);
  });
  const isAsked = visit.calibrations.length > 0 && !running();
  return [
    h("div.card.stack", {}, noDisplay, starter, progress,
      isAsked && h("p.callout.good", {}, `Recorded: ${visit.calibrations.map(({ decoder }) => titleOf(decoder)).join(", ")}. Further blocks add to them.`)),
    isAsked && questionnaire(page, "borg", "calibrated", page.again),
    board(["protocol", "traces"]),
  ];
}

export const calibrate = {
  title: "Calibrate",
  advice: "With the legs disarmed, the participant follows the cues on their display.",
  isDone: (visit) => visit.calibrations.length > 0,
  content,
};
