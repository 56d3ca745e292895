import { api } from "../../common/api.js";
import { h } from "../../common/dom.js";
import { button } from "../actions.js";
import { rig } from "../rig.js";
import { questionnaire, scoreOf } from "./questionnaire.js";

const INSTRUMENTS = ["borg", "satisfaction", "sus", "tlx"];

export const questionnaires = {
  title: "Questionnaires",
  advice: "Ask about exertion at every visit, and the others as your study plans.",
  isDone: (visit) => Boolean(scoreOf(visit, "borg")),
  content: (page) => INSTRUMENTS.map((instrument) => questionnaire(page, instrument)),
};

function ending({ visit, forms, each }) {
  const isOut = h("input", { type: "checkbox" });
  const unseated = h("div.callout.danger", {},
    h("p", {}, "The participant is not seated. Their fitting ends with the visit, so sit them down first."),
    h("label.check", {}, isOut, "They are out of the device, or will be helped out of it"),
  );
  const follow = () => {
    const { device, fitting_id: fittingId } = rig.status ?? {};
    const canSit = device && !device.transfer_refusals.sit_down;
    unseated.hidden = !(fittingId && canSit && rig.latest("exo/state")?.posture !== "seated");
  };
  follow();
  each(follow);
  const end = async () => {
    if (!unseated.hidden && !isOut.checked) throw new Error("Sit the participant down first, or tick that they are out of the device.");
    await api("POST", `/visits/${visit.id}/end`);
    try {
      // The next participant has no model yet, and should not meet this one's cues.
      await api("PATCH", "/config/fuser", { protocol: "manual", cue_period_s: null }).catch(() => null);
      await api("POST", `/visits/${visit.id}/report`);
    } finally {
      location.hash = `#records/${visit.participant}/${visit.id}`;
    }
  };
  const missing = INSTRUMENTS.filter((instrument) => !scoreOf(visit, instrument)).map((instrument) => forms[instrument].title);
  return h("div.card.stack", {},
    missing.length > 0 && h("p.callout.warning", {}, `Not answered: ${missing.join(", ")}.`),
    unseated,
    h("p", {}, "Ending the visit closes its recording, and takes the participant's fitting and models off the rig. The report then stays under Records."),
    h("div", {}, button("End the visit and write the report", end, "primary.large")),
  );
}

export const finish = { title: "Report", advice: "A visit ends with the participant seated and the rig disarmed.", isDone: () => false, content: ending };
