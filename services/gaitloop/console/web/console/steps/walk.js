import { h, write } from "../../common/dom.js";
import { form, notify, select } from "../actions.js";
import { board } from "../cards/board.js";
import { Config } from "../config.js";
import { gaitControls } from "../gait.js";
import { fittingReminder, limitsInForce } from "../limits.js";
import { rig, unapplied } from "../rig.js";
import { decoderOf, walkingCues } from "./decoders.js";
import { cautions, useButtons } from "./models.js";

/** Sets up a protocol in which no model and no round of cues has a part. */
export async function leaveToOperator(fuser, decoder, wanted) {
  await decoder.change({ models: [] });
  await fuser.change({ ...wanted, cue_period_s: null });
}

/** Confirms a set-up, and says what still stands in its way. */
export function sayIsSetUp({ values }) {
  if (values.protocol === "continuous" && !rig.latest("decoders", 2)?.decoders.length) return notify("Set up. A model must be loaded before you can arm.", "warning");
  return notify("Set up. Arm when the participant is ready.", "good");
}

/** What is in force and differs from the form. `isDecoded` if the participant is to move the legs. */
function differences({ protocol }, isDecoded) {
  const inForce = rig.latest("protocol", 1.5)?.protocol;
  return [
    inForce && inForce !== protocol.value && `the protocol is still ${inForce}`,
    !isDecoded && rig.latest("decoders", 2)?.decoders.length > 0 && "a model is still loaded",
  ].filter(Boolean);
}

/** The protocol is locked while armed, so the form makes way for the live cards. */
function setUpForm({ page, fuser, apply, isDecoded }, ...fields) {
  const setUp = async (values) => {
    await apply(values, { protocol: values.get("protocol") });
    sayIsSetUp(fuser);
  };
  const node = form("card.row", setUp, fields, h("button.primary", {}, "Set up"));
  const warning = h("p.callout.warning");
  page.each(() => {
    node.hidden = rig.isArmed;
    const reason = differences(node.elements, isDecoded).join(", and ");
    unapplied.reason = reason && "What this step shows is not in force. Press Set up.";
    write(warning, reason && `This way of walking is not set up: ${reason}.`);
  });
  return [fittingReminder(page), warning, node];
}

/** The limits come first while they are to be checked, and last once the legs are to be watched. */
function liveCards(page, names) {
  const limits = limitsInForce(page);
  page.each(() => (limits.style.order = rig.isArmed ? 1 : 0));
  return h("div.stack", {}, limits, gaitControls(page), board(names));
}

async function familiarisation(page) {
  const [fuser, decoder] = await Promise.all(["fuser", "decoder"].map(Config.read));
  const apply = (_, wanted) => leaveToOperator(fuser, decoder, wanted);
  const protocols = { manual: "I start and stop the legs", cued: "Cued trials, with my trigger" };
  return [
    setUpForm({ page, fuser, apply, isDecoded: false }, h("label", {}, "Way of walking", select("protocol", protocols, fuser.values.protocol))),
    liveCards(page, ["motion", "protocol", "joints"]),
  ];
}

/** A baseline makes a new model, and the one that is loaded stays as it was. */
function successorNote(model, decoder, page) {
  const newest = page.models.find(({ kind }) => kind === model.kind);
  const isBetter = newest !== model && !newest.isEarlier && newest.baseline?.verdict === "works";
  return isBetter && h("div.callout.warning", {},
    h("p", {}, `The loaded model is ${model.label}. Today's baseline has made a newer one: ${newest.label}.`),
    useButtons(newest, decoder, page),
  );
}

async function walking(page) {
  const [fuser, decoder] = await Promise.all(["fuser", "decoder"].map(Config.read));
  const paths = decoder.values.models;
  const models = paths.map((path) => page.models.find((model) => model.path === path));
  const [usual, labels] = [decoderOf(models[0]?.kind)?.control, walkingCues(models[0])];
  const apply = (values, wanted) => {
    const period = Number(values.get("period")) || null;
    return fuser.change({ ...wanted, cue_period_s: period, ...(period && { cue_labels: labels }) });
  };
  const period = h("input", { type: "number", name: "period", min: 1, max: 3600, placeholder: "no cues" });
  const protocols = { continuous: "The participant starts and stops", cued: "Cued trials, which I activate" };
  // Once armed, the live cards must be in sight.
  const advice = h("div.stack", {}, models.filter(Boolean).map((model) => [cautions(model), successorNote(model, decoder, page)]));
  page.each(() => (advice.hidden = rig.isArmed || !advice.hasChildNodes()));
  return [
    advice,
    !paths.length && h("p.callout.warning", {}, "No model is loaded. Choose one under Review."),
    models.includes(undefined) && h("p.callout.warning", {}, "A loaded model is from none of this participant's visits. Make sure that it is theirs."),
    setUpForm({ page, fuser, apply, isDecoded: true },
      h("label", {}, "Way of walking", select("protocol", protocols, usual?.protocol)),
      labels.length > 0 && h("label", {}, "Change the cue every, s", fuser.show(period, (values) => values.cue_period_s)),
    ),
    liveCards(page, ["motion", "decoders", "protocol", "joints"]),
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
