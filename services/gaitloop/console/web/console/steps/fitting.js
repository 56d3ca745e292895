import { api, request } from "../../common/api.js";
import { h, when, write } from "../../common/dom.js";
import { button, dismissNotice, form } from "../actions.js";
import { described, FittingFields, labelOf } from "../fitting/fields.js";
import { FittingFigure } from "../fitting/figure.js";
import { rig, unapplied } from "../rig.js";

const CAUTIOUS = { max_speed_kmh: 0.7, walk_speed_kmh: 0.7 };
const TYPING_MS = 400;

const explained = (error) => (error.errors?.length ? error.errors.map(({ field, message }) => `${labelOf(field)}: ${message.replace(/\.?$/, ".")}`).join(" ") : error.message);

/** What the rig uses where the fitting says nothing. */
async function usualValues() {
  const [fuser, generator, supervisor] = await Promise.all(["fuser", "pcpg-generator", "safety-supervisor"].map((service) => api("GET", `/config/${service}`)));
  const general = { seat_height_m: 0.48, transfer_s: 4, "assistance_percent.right": 100, "assistance_percent.left": 100 };
  return { ...general, ...fuser, ...generator, ...supervisor };
}

function historyOf(history) {
  const entry = ({ number, saved, fitting }) => h("li", {}, h("b", {}, `${number}. ${when(saved)}: `), described(fitting).join("; ") || "The rig's own settings");
  return history.length > 0 && h("details.card", {}, h("summary", {}, `History (${history.length})`), h("ol.stack", {}, history.map(entry).reverse()));
}

async function content(page) {
  const { visit } = page;
  const route = `/participants/${visit.participant}/fitting`;
  const [history, usual, { device }] = await Promise.all([api("GET", `${route}/history`), usualValues(), api("GET", "/status")]);
  const latest = history.at(-1);
  const [number, draftKey] = [latest?.number ?? 0, `${visit.id}/fitting/${latest?.number ?? 0}`];
  const inputsFor = (values) => new FittingFields(values, device?.rig_limits ?? {}, usual, () => edited());
  const saved = JSON.stringify(inputsFor(latest?.fitting ?? CAUTIOUS).read());
  const fields = inputsFor(JSON.parse(sessionStorage.getItem(draftKey) ?? saved));
  const [figure, refusal, state, submit] = [new FittingFigure(), h("p.callout.danger", { role: "alert" }), h("span"), h("button.primary")];
  const waiting = h("p.callout");
  const isEdited = () => JSON.stringify(fields.read()) !== saved;

  const showRefusal = (error) => {
    fields.mark(error?.errors ?? []);
    write(waiting, "");
    write(refusal, error ? explained(error) : "");
    figure.node.classList.toggle("outdated", Boolean(error));
  };
  let [typing, tried] = [0, Promise.resolve()];
  async function tryOut(asked) {
    if (asked !== typing) return;
    const answer = await api("POST", "/fitting/preview", fields.read()).catch((error) => error);
    if (asked !== typing) return;
    showRefusal(answer instanceof Error ? answer : null);
    if (!(answer instanceof Error)) figure.show(answer);
  }
  function edited() {
    if (isEdited()) sessionStorage.setItem(draftKey, JSON.stringify(fields.read()));
    else sessionStorage.removeItem(draftKey);
    figure.node.classList.add("outdated");
    write(waiting, "Working it out…");
    const asked = ++typing;
    setTimeout(() => (tried = tried.then(() => tryOut(asked))), TYPING_MS);
  }
  const forget = () => {
    sessionStorage.removeItem(draftKey);
    page.again();
  };
  async function confirm() {
    let tag = `"${number}"`;
    try {
      if (isEdited() || !latest) tag = (await request("PUT", route, fields.read(), { "If-Match": tag })).headers.get("ETag");
      await api("POST", `/visits/${visit.id}/fitting/confirm`, undefined, { "If-Match": tag });
    } catch (error) {
      if (error.status === 422) showRefusal(error);
      throw new Error(explained(error), { cause: error });
    }
    forget();
  }

  const [inputs, undo] = [h("fieldset.stack", {}, fields.nodes), button("Undo my changes", forget, "quiet")];
  const node = form("fitting", confirm,
    h("div.card", {}, inputs),
    h("section.card.stack.preview", { "aria-label": "Preview" }, waiting, refusal, figure.node),
    h("div.save.heading", {}, h("div.row", {}, submit, undo), state),
  );
  node.addEventListener("input", () => {
    dismissNotice();
    edited();
  });
  page.each(() => {
    const [isChanged, { status }] = [isEdited(), rig];
    const isElsewhere = Boolean(status?.fitting_id) && status.fitting_id !== `${visit.id}-${number}`;
    const isInForce = Boolean(latest) && !isChanged && status?.is_fitting_confirmed;
    // Another console has saved one. What is typed here stays until its operator gives it up.
    if (isElsewhere && !isChanged && submit.ariaBusy !== "true") page.again();
    fields.showInForce(status?.device?.limits);
    [inputs.disabled, submit.disabled, undo.hidden] = [rig.isArmed, rig.isArmed || isInForce, !isChanged];
    write(submit, isChanged || !latest ? "Save and confirm" : "Confirm this fitting");
    state.className = `chip ${isInForce ? "good" : "warning"}`;
    if (isChanged) unapplied.reason = "The changes to the fitting are not saved.";
    if (isElsewhere && isChanged) write(state, "Changed elsewhere: undo to see it");
    else if (isInForce) write(state, rig.isArmed ? "In force. Disarm to change it" : "Confirmed, and in force");
    else write(state, isChanged ? "Not saved" : latest ? "To be confirmed" : "No fitting yet: the rig's own settings apply");
  });
  edited();
  const summary = latest && h("p.callout", {}, `Saved ${when(latest.saved)}: ${described(latest.fitting).join("; ") || "the rig's own settings"}.`);
  return [summary, node, historyOf(history)];
}

export const fitting = {
  title: "Fitting",
  advice: "Check it against the person, and confirm it. An empty field keeps the rig's own value, which is shown in grey.",
  isDone: (visit) => visit.confirmed_fitting !== null,
  content,
};
