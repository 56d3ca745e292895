import { request } from "../common/api.js";
import { fill, h } from "../common/dom.js";

const GOOD_NEWS_MS = 4000;
const place = document.querySelector("#notice");

/** Never a dialog: nothing may stand between the therapist and the stop button. */
export function notify(text, tone = "danger") {
  const notice = h(`p.callout.${tone}`, {}, text, h("button.quiet", { onclick: () => notice.remove() }, "Dismiss"));
  fill(place, notice);
  if (tone === "good") setTimeout(() => notice.remove(), GOOD_NEWS_MS);
}

addEventListener("hashchange", () => place.querySelector(".danger")?.remove());

export const dismissNotice = () => fill(place);

/** Runs `action`, and shows why it was refused. */
export async function attempt(action) {
  dismissNotice();
  try {
    await action();
  } catch (error) {
    notify(error.message);
  }
}

async function once(control, action) {
  if (control.ariaBusy === "true") return;
  control.ariaBusy = "true";
  await attempt(action);
  control.ariaBusy = null;
}

/** A button that ignores clicks while its action is under way. */
export function button(label, action, classes = "") {
  return h(`button.${classes}`, { type: "button", onclick: ({ currentTarget }) => once(currentTarget, action) }, label);
}

/** A form whose `action` gets its fields. */
export function form(classes, action, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    once(event.submitter ?? event.target, () => action(new FormData(event.target)));
  };
  return h(`form.${classes}`, { onsubmit }, children);
}

/** A drop-down list of `labels`, by value. */
export function select(name, labels, chosen) {
  const options = Object.entries(labels).map(([value, label]) => h("option", { value, selected: value === chosen }, label));
  return h("select", { name }, options);
}

/** Saves a route's answer as a file. */
export async function download(route, name) {
  const href = URL.createObjectURL(await (await request("GET", route)).blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
