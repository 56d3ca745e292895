import { h, write } from "../../common/dom.js";
import { button, form } from "../actions.js";
import { Config } from "../config.js";
import { fittingReminder } from "../limits.js";
import { mayStart, rig, start } from "../rig.js";
import { isCalibrating, latestCalibration } from "./progress.js";
import { leaveToOperator, sayIsSetUp } from "./walk.js";

const PURPOSE = "passive-walking";
const ABOUT = "Being walked changes the signal. You walk the legs while the participant follows the cues, so that the model learns to hear their wish to stop. Set up, which unloads the models, then arm.";

/** Whether cues were given during the present walk. It outlives the page, which is drawn anew when they end. */
let hasHadCues = false;

/** What the therapist must do next, and its tone. */
function nextAction({ isManual, isWalking }) {
  if (isCalibrating()) return ["", "Keep the legs walking; any stop ends the cues. The participant's thoughts do not move the legs."];
  if (!isManual) return ["warning", "The legs are not left to you alone. Press Rest, then set up passive walking."];
  if (rig.isPaused) return ["", "The legs are paused. Press Resume above to go on."];
  if (!isWalking) return ["", "Say so, then press Walk below."];
  return hasHadCues ? ["warning", "The cues have ended, and the legs are still walking. Press Rest, then go on to Train."] : ["", "Once the walk is steady, start the cues."];
}

/** The optional second part of a calibration for the decoder `kind`. */
export async function passiveWalking(page, kind) {
  const [fuser, decoder] = await Promise.all(["fuser", "decoder"].map(Config.read));
  const setUp = async () => {
    await leaveToOperator(fuser, decoder, { protocol: "manual" });
    sayIsSetUp(fuser);
  };
  const preparation = form("row", setUp, h("button", {}, "Set up passive walking"));
  const cues = button("Start the cues", () => start("/calibration", { decoder: kind, purpose: PURPOSE }), "primary");
  const [next, about] = [h("p.callout"), h("p.muted", {}, ABOUT)];
  const armed = h("div.heading", {}, next, cues);
  const node = h("section.card.stack", { "aria-label": "Passive walking" }, h("h3", {}, "Optional second part: passive walking"), about, fittingReminder(page), preparation, armed);
  page.each(() => {
    const [calibration, isRunning] = [latestCalibration(), isCalibrating()];
    const isManual = rig.latest("protocol", Infinity)?.protocol === "manual";
    const isWalking = rig.latest("exo/state")?.mode === "walking";
    hasHadCues = isWalking && (hasHadCues || isRunning);
    const [tone, text] = nextAction({ isManual, isWalking });
    node.hidden = isRunning && calibration.purpose !== PURPOSE;
    preparation.hidden = about.hidden = rig.isArmed || isRunning;
    armed.hidden = !preparation.hidden;
    cues.hidden = isRunning;
    cues.disabled = !(isManual && isWalking && mayStart());
    next.className = `callout ${tone}`;
    write(next, text);
  });
  return node;
}
