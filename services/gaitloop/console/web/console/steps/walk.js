import { api } from "../../common/api.js";
import { h, write } from "../../common/dom.js";
import { form, notify, select } from "../actions.js";
import { board } from "../cards/board.js";
import { rig } from "../rig.js";
import { DECODERS } from "./decoders.js";
import { cautions } from "./models.js";

export const speedField = (value) => h("label", {}, "Walking speed, km/h", h("input", { type: "number", name: "speed", value, min: 0.2, max: 6, step: "any", required: true }));

/** Sets up a protocol in which no model and no round of cues has a part. */
export async function leaveToOperator(patch) {
  await api("PATCH", "/config/decoder", { models: [] });
  await api("PATCH", "/config/fuser", { ...patch, cue_period_s: null });
}

/** The protocol is locked while armed, so the form makes way for the live cards. */
function setUpForm(page, apply, ...fields) {
  const setUp = async (values) => {
    await apply(values, { protocol: values.get("protocol"), walk_speed_kmh: Number(values.get("speed")) });
    notify("Set up. Arm when the participant is ready.", "good");
  };
  const node = form("card.row", setUp, fields, h("button.primary", {}, "Set up"));
  const unapplied = h("p.callout.warning");
  page.each(() => {
    node.hidden = rig.isArmed;
    const inForce = rig.latest("protocol", 1.5)?.protocol;
    const isOther = inForce && inForce !== node.elements.protocol.value;
    write(unapplied, isOther ? `This way of walking is not set up: the protocol is still ${inForce}.` : "");
  });
  return [unapplied, node];
}

async function familiarisation(page) {
  const settings = await api("GET", "/config/fuser");
  const apply = (_, patch) => leaveToOperator(patch);
  const protocols = { manual: "I start and stop the legs", cued: "Cued trials, with my trigger" };
  return [
    setUpForm(page, apply, h("label", {}, "Way of walking", select("protocol", protocols, settings.protocol)), speedField(settings.walk_speed_kmh)),
    board(["motion", "protocol", "joints"]),
  ];
}

async function walking(page) {
  const [settings, { models: paths }] = await Promise.all([api("GET", "/config/fuser"), api("GET", "/config/decoder")]);
  const models = paths.map((path) => page.models.find((model) => model.path === path));
  const usual = DECODERS[models[0]?.kind];
  const labels = usual?.cues?.(models[0]) ?? [];
  const apply = (values, patch) => {
    const period = Number(values.get("period")) || null;
    return api("PATCH", "/config/fuser", { ...patch, cue_period_s: period, ...(period && { cue_labels: labels }) });
  };
  const protocols = { continuous: "The participant starts and stops", cued: "Cued trials, which I activate" };
  // Once armed, the live cards must be in sight.
  const advice = h("div.stack", {}, models.filter(Boolean).map(cautions));
  page.each(() => (advice.hidden = rig.isArmed || !advice.hasChildNodes()));
  return [
    advice,
    !paths.length && h("p.callout.warning", {}, "No model is loaded. Choose one under Review."),
    models.includes(undefined) && h("p.callout.warning", {}, "A loaded model is from none of this participant's visits. Make sure that it is theirs."),
    setUpForm(page, apply,
      h("label", {}, "Way of walking", select("protocol", protocols, usual?.protocol)),
      speedField(settings.walk_speed_kmh),
      labels.length > 0 && h("label", {}, "Change the cue every, s", h("input", { type: "number", name: "period", value: settings.cue_period_s, min: 1, max: 3600, placeholder: "no cues" })),
    ),
    board(["motion", "decoders", "protocol", "joints"]),
  ];
}

export const familiarise = {
  title: "Familiarise",
  advice: "You move the legs, and say so before each movement. Set up, arm, and use the controls below.",
  content: familiarisation,
};

export const walk = {
  title: "Walk",
  advice: "The participant moves the legs. Set up, then arm. Rest finishes the step and locks the legs.",
  content: walking,
};
