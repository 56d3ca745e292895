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

function ending({ visit, forms }) {
  const end = async () => {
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
    rig.latest("exo/state")?.posture !== "seated" && rig.status?.device?.abilities.includes("transfers")
      && h("p.callout", {}, "The participant is not seated. To sit them down with their own fitting, do so before you end the visit."),
    h("p", {}, "Ending the visit closes its recording, and takes the participant's fitting and models off the rig. The report then stays under Records."),
    h("div", {}, button("End the visit and write the report", end, "primary.large")),
  );
}

export const finish = { title: "Report", advice: "Disarm first.", isDone: () => false, content: ending };
