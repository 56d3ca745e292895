import { api, find } from "../common/api.js";
import { h } from "../common/dom.js";
import { rig } from "./rig.js";
import { baseline } from "./steps/baseline.js";
import { calibrate } from "./steps/calibrate.js";
import { finish, questionnaires } from "./steps/closing.js";
import { loadCatalogue } from "./steps/decoders.js";
import { fitting } from "./steps/fitting.js";
import { modelsOf } from "./steps/models.js";
import { participant } from "./steps/participant.js";
import { review } from "./steps/review.js";
import { signals } from "./steps/signals.js";
import { train } from "./steps/train.js";
import { familiarise, walk } from "./steps/walk.js";

const STEPS = { participant, fitting, signals, familiarise, baseline, calibrate, train, review, walk, questionnaires, finish };
const NAMES = Object.keys(STEPS);

// Steps that leave no record count as done once the therapist has gone on from them.
const passed = (visit, name) => sessionStorage.getItem(`${visit.id}/${name}`) !== null;

function railLink(visit, current, name, index) {
  const isDone = visit && (STEPS[name].isDone?.(visit) ?? passed(visit, name));
  const mark = isDone ? h("span.mark.done", { "aria-label": "done" }, "✓") : h("span.mark", {}, index + 1);
  return h("a", { href: (visit || index === 0) && `#visit/${name}`, "aria-current": name === current && "step" }, mark, STEPS[name].title);
}

/** The steps of a visit, with the present one's content. */
export async function visitPage(page) {
  // In this order, a baseline that is known to have finished has its model among the models.
  const latestBaseline = await find("/visits/current/baseline");
  const [visit, forms] = await Promise.all([find("/visits/current"), api("GET", "/questionnaires"), loadCatalogue()]);
  // Another console may have gone on to the next person, who must not get this one's models or answers.
  page.each(() => rig.status?.visit && rig.status.visit !== visit?.id && page.again());
  const wanted = page.parts[0] ?? sessionStorage.getItem(`${visit?.id}/step`);
  const name = visit && NAMES.includes(wanted) ? wanted : NAMES[0];
  if (visit) sessionStorage.setItem(`${visit.id}/step`, name);
  const [step, models] = [STEPS[name], visit ? await modelsOf(visit, latestBaseline) : []];
  const following = step.following?.(visit) ?? NAMES.slice(NAMES.indexOf(name) + 1).find((each) => !STEPS[each].isSkipped?.(models));
  const goTo = (next) => {
    sessionStorage.setItem(`${visit.id}/${name}`, "");
    location.hash = `#visit/${next}`;
  };
  return h("div.split", {},
    h("div.card.rail", {}, NAMES.map((each, index) => railLink(visit, name, each, index))),
    h("div.stack", {},
      h("div.heading", {},
        h("div", {}, h("h2", { tabindex: -1 }, step.title), h("p.muted", {}, step.advice)),
        visit && following && h("button.primary", { onclick: () => goTo(following), style: "flex: none" }, `Next: ${STEPS[following].title}`),
      ),
      visit?.warnings.map((text) => h("p.callout.danger", {}, text)),
      await step.content({ ...page, visit, forms, models, latestBaseline, goTo }),
    ),
  );
}
