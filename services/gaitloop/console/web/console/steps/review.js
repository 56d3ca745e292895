import { api } from "../../common/api.js";
import { fill, fixed, h, when } from "../../common/dom.js";
import { button, notify, select } from "../actions.js";
import { titleOf } from "./decoders.js";
import { featureMap, histogram } from "./plots.js";

const EARLIER_VISITS = 5;

/** The models of this visit and of the participant's latest ones, newest first. */
export async function modelsOf(visit) {
  const earlier = (await api("GET", `/participants/${visit.participant}`)).visits.filter(({ id }) => id !== visit.id);
  const visits = [...(await Promise.all(earlier.slice(-EARLIER_VISITS).map(({ id }) => api("GET", `/visits/${id}`)))), visit];
  const label = (model, from) => `${titleOf(model.kind)}, ${model.name}, ${from === visit ? "this visit" : when(from.started)}`;
  return visits.flatMap((from) => from.models.map((model) => ({ ...model, label: label(model, from) }))).toReversed();
}

function findings(model, loaded, page) {
  const { performance: result, review: { maps = [], histograms = {} } } = model;
  const load = async (models) => {
    await api("PATCH", "/config/decoder", { models });
    notify("The model is loaded.", "good");
    page.goOn();
  };
  const others = loaded.filter((path) => path !== model.path);
  return [
    h("div.card.stack", {},
      h("p.figure", {}, fixed(result.value, 2), h("small", {}, ` ${result.metric}, where chance is ${fixed(result.chance, 2)}`)),
      result.beats_chance
        ? h("p.callout.good", {}, `Better than chance, measured on held-out data: ${result.validation}.`)
        : h("p.callout.danger", {}, "No better than chance. It cannot arm a real device. Check the electrodes, and calibrate again."),
      h("div.row", {},
        button("Use this model", () => load([model.path]), result.beats_chance ? "primary" : ""),
        others.length > 0 && button("Use it beside those loaded", () => load([...others, model.path])),
      ),
    ),
    h("div.plots", {}, Object.keys(histograms).length > 0 && histogram(model.review, model.thresholds), maps.map((map) => featureMap(map, model.channels))),
    h("ul.card.muted", {}, model.notes.map((note) => h("li", {}, note))),
  ];
}

async function content(page) {
  const [models, settings] = await Promise.all([modelsOf(page.visit), api("GET", "/config/decoder")]);
  if (!models.length) return h("p.card.muted", {}, "This participant has no model yet.");
  const [choice, place] = [select("model", Object.fromEntries(models.map(({ path, label }) => [path, label]))), h("div.stack")];
  const show = () => fill(place, findings(models[choice.selectedIndex], settings.models, page));
  choice.addEventListener("change", show);
  show();
  return [h("label", {}, "Model", choice), place];
}

export const review = { title: "Review", advice: "Decide whether to trust the model with the legs.", content };
