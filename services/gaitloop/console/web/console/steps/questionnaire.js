import { api } from "../../common/api.js";
import { h } from "../../common/dom.js";
import { form } from "../actions.js";

const MOMENTS = { before: "before the visit", calibrated: "after calibration", end: "at the end" };
const MOST_BUTTONS = 15;

export const scoreOf = (visit, instrument, moment = "end") =>
  visit.scores.find((score) => score.instrument === instrument && score.moment === moment);

function question(scale, text, index, answer) {
  const values = Array.from({ length: (scale.most - scale.least) / scale.step + 1 }, (_, at) => scale.least + at * scale.step);
  const label = scale.items.length > 1 ? `${index + 1}. ${text}` : text;
  const name = String(index);
  const input = values.length > MOST_BUTTONS
    ? h("input", { type: "number", name, value: answer, min: scale.least, max: scale.most, required: true, "aria-label": label })
    : h("div.scale", { role: "radiogroup", "aria-label": label }, values.map((value) =>
      h("label", {}, h("input", { type: "radio", name, value, required: true, checked: value === answer }), value)));
  return h("div.question", {}, h("span", {}, label), input);
}

/** Saving one form leaves the answers in the others as they are, unless `after` draws the page anew. */
export function questionnaire({ visit, forms }, instrument, moment = "end", after = () => {}) {
  const [scale, chip, warning] = [forms[instrument], h("span.chip"), h("p.callout.danger", { role: "alert" })];
  const title = scale.moments.length > 1 ? `${scale.title} ${MOMENTS[moment]}` : scale.title;
  const show = (score) => {
    const total = instrument === "satisfaction" && score && `${score.answers.reduce((a, b) => a + b)} of ${scale.most * scale.items.length}`;
    Object.assign(chip, { className: `chip ${score ? "good" : "warning"}`, textContent: score ? `Saved: ${total || score.value}` : "To be asked" });
  };
  const save = async (fields) => {
    const answers = scale.items.map((_, index) => Number(fields.get(String(index))));
    const saved = await api("PUT", `/visits/${visit.id}/scores/${instrument}`, { moment, answers });
    show(scoreOf(saved, instrument, moment));
    warning.textContent = instrument === "borg" ? saved.warnings.join(" ") : "";
    after();
  };
  const given = scoreOf(visit, instrument, moment);
  show(given);
  const node = form("card.stack", save,
    h("div.heading", {}, h("h3", {}, title), chip),
    h("p.muted", {}, `${scale.least} is ${scale.ends[0]}, ${scale.most} is ${scale.ends[1]}. Ask in the words of the scale's own form: ${scale.source}.`),
    h("div", {}, scale.items.map((text, index) => question(scale, text, index, given?.answers[index]))),
    warning,
    h("div", {}, h("button", {}, "Save")),
  );
  node.ariaLabel = title;
  return node;
}
