import { api, find } from "../../common/api.js";
import { h, percent, write } from "../../common/dom.js";
import { button, form, select } from "../actions.js";
import { DECODERS, titleOf } from "./decoders.js";

const POLL_MS = 400;

function order(kind, page, route) {
  const { published, option } = DECODERS[kind] ?? {};
  const blocks = page.visit.calibrations.filter(({ decoder }) => decoder === kind);
  const start = async (fields) => {
    const calibrations = fields.getAll("block");
    if (!calibrations.length) throw new Error("Choose at least one block.");
    const options = fields.get("option") ? { [option.name]: fields.get("option") } : {};
    await api("POST", route, { decoder: kind, calibrations, method: fields.get("method") || null, options });
    page.again();
  };
  return form("card.stack", start,
    h("h3", {}, titleOf(kind)),
    h("div.row", {}, blocks.map(({ name }, index) =>
      h("label.check", {}, h("input", { type: "checkbox", name: "block", value: name, checked: true }), `Block ${index + 1}`))),
    h("div.row", {},
      published && h("label", {}, "Method", select("method", { "": "Best", [published]: "As published" })),
      option && h("label", {}, option.label, h("input", { type: "number", name: "option", min: 0.01, max: 10, step: "any", placeholder: "the usual" })),
      h("button.primary", {}, "Train"),
    ),
  );
}

function progress(page, route) {
  const [bar, share] = [h("progress", { "aria-label": "Training" }), h("p.word", {}, "Training")];
  let dueMs = 0;
  page.each(async () => {
    if (performance.now() < dueMs) return;
    dueMs = Infinity;
    const state = await find(route).catch(() => ({ state: "running", progress: bar.value }));
    if (state?.state !== "running") return page.again();
    bar.value = state.progress;
    write(share, `Training ${percent(state.progress)}`);
    dueMs = performance.now() + POLL_MS;
  });
  return h("div.card.stack", {}, h("div.heading", {}, share, button("Cancel", () => api("DELETE", route))), bar);
}

async function content(page) {
  const route = `/visits/${page.visit.id}/training`;
  const latest = await find(route);
  if (latest?.state === "running") return progress(page, route);
  const kinds = [...new Set(page.visit.calibrations.map(({ decoder }) => decoder))];
  return [
    latest?.state === "failed" && h("p.callout.danger", {}, `Training failed. ${latest.error}`),
    latest?.state === "finished" && h("p.callout.good", {}, `The model ${latest.model} is ready for review.`),
    kinds.length ? kinds.map((kind) => order(kind, page, route)) : h("p.card.muted", {}, "This visit has no calibration yet."),
  ];
}

export const train = {
  title: "Train",
  advice: "Training runs in the background. The participant can rest, or go on familiarising.",
  isDone: (visit) => visit.models.length > 0,
  content,
};
