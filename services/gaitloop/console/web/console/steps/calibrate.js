import { h, refill, write } from "../../common/dom.js";
import { form, select } from "../actions.js";
import { board } from "../cards/board.js";
import { rig, start } from "../rig.js";
import { DECODERS, titleOf, trainingBlocks } from "./decoders.js";
import { passiveWalking } from "./passive.js";
import { calibrationProgress, isCalibrating } from "./progress.js";
import { questionnaire } from "./questionnaire.js";

function startForm(visit) {
  const titles = Object.fromEntries(Object.keys(DECODERS).map((kind) => [kind, titleOf(kind)]));
  const kind = select("decoder", titles, visit.calibrations.at(-1)?.decoder);
  const [trials, advice] = [h("input", { type: "number", name: "trials", min: 1, max: 500, required: true }), h("p.muted")];
  const choose = () => {
    const decoder = DECODERS[kind.value];
    trials.value = decoder.trials;
    write(advice, `${decoder.advice} ${decoder.inTraining ?? ""}`);
  };
  kind.addEventListener("change", choose);
  choose();
  const begin = () => start("/calibration", { decoder: kind.value, trials: Number(trials.value) });
  return form("card.stack", begin,
    h("div.row", {}, h("label", {}, "Way to command", kind), h("label", {}, "Trials", trials), h("button.primary", {}, "Start calibration")),
    advice,
  );
}

async function content(page) {
  const { visit } = page;
  const blocks = trainingBlocks(visit);
  const isWalkIdle = blocks.some(({ decoder }) => decoder === "walk-idle");
  const [starter, cards, passive] = [startForm(visit), h("div"), isWalkIdle && (await passiveWalking(page))];
  const isAsked = blocks.length > 0 && !isCalibrating();
  const recorded = blocks.map(({ decoder, purpose }) => titleOf(decoder) + (purpose === "training" ? "" : " with passive walking"));
  const atRest = h("div.stack", {},
    starter,
    isAsked && h("p.callout.good", {}, `Recorded: ${recorded.join(", ")}. Further blocks add to them.`),
  );
  const asked = h("div", {}, isAsked && questionnaire(page, "borg", "calibrated", page.again));
  // While the legs may move, they and the cue come first.
  page.each(() => {
    const isPassive = Boolean(passive) && rig.isArmed;
    atRest.hidden = asked.hidden = isPassive || isCalibrating();
    refill(cards, isPassive, () => board(isPassive ? ["motion", "protocol", "traces"] : ["protocol", "traces"]));
  });
  return [calibrationProgress(page, []), atRest, passive, asked, cards];
}

export const calibrate = {
  title: "Calibrate",
  advice: "The participant follows the cues on their display. The legs are disarmed, except in passive walking.",
  isDone: (visit) => trainingBlocks(visit).length > 0,
  content,
};
