import { api } from "../../common/api.js";
import { h, when } from "../../common/dom.js";
import { button, form } from "../actions.js";
import { questionnaire, scoreOf } from "./questionnaire.js";

async function choice(page) {
  const start = async (person) => {
    await api("POST", "/visits", { participant: person.id });
    page.again();
  };
  const add = async (fields) => {
    await api("POST", "/participants", { pseudonym: fields.get("pseudonym"), with_fitting: true });
    page.again();
  };
  const row = (person) => h("li", {},
    h("span", {}, person.pseudonym),
    h("span.muted", {}, person.visits.length ? `Last visit ${when(person.visits.at(-1).started)}` : "No visit yet"),
    button("Start a visit", () => start(person), "primary"),
  );
  const people = await api("GET", "/participants");
  return h("div.card.stack", {},
    form("row", add,
      h("label", {}, "New participant's pseudonym", h("input", { name: "pseudonym", required: true, maxlength: 64, autocomplete: "off" })),
      h("button", {}, "Add"),
    ),
    h("ul.people", {}, people.map(row)),
  );
}

export const participant = {
  title: "Participant",
  advice: "Use a pseudonym, never a name. All that is recorded until the visit ends belongs to this participant.",
  isDone: (visit) => Boolean(scoreOf(visit, "borg", "before")),
  content: (page) => page.visit
    ? [
      h("p.callout", {}, `The visit of ${page.visit.pseudonym} began ${when(page.visit.started)}.`),
      questionnaire(page, "borg", "before", page.again),
    ]
    : choice(page),
};
