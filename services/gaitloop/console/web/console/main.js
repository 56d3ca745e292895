// First, so that the stop works even if another module fails to start.
import { updateSafety } from "./safety.js";
import { displayToken, find } from "../common/api.js";
import { fill, h, refill } from "../common/dom.js";
import { attempt } from "./actions.js";
import { board, CARDS, updateCards } from "./cards/board.js";
import { updateControls } from "./controls.js";
import { gaitControls } from "./gait.js";
import { recordsPage } from "./records.js";
import { isTooOld, rig, unapplied } from "./rig.js";
import { settingsPage } from "./settings.js";
import { visitPage } from "./visit.js";

const TEXT_EVERY_MS = 100;
const PAGES = {
  live: (page) => h("div.stack", {}, gaitControls(page), board(Object.keys(CARDS), "whole")),
  visit: visitPage,
  records: recordsPage,
  settings: settingsPage,
};

const main = document.querySelector("#page");
let page = { updates: [] };
let visit = { id: null };

/** A page gets the rest of its address, `each` to follow the rig, and `again` to be drawn anew. */
async function show() {
  const [wanted, ...parts] = location.hash.slice(1).split("/");
  const name = Object.hasOwn(PAGES, wanted) ? wanted : "live";
  const mine = { updates: [], address: location.hash };
  const isSamePlace = page.address === mine.address;
  page = mine;
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  const handle = { parts, each: (update) => mine.updates.push(update), again: () => page === mine && show() };
  let content;
  try {
    content = await PAGES[name](handle);
  } catch (error) {
    content = h("div.card.stack", {}, h("p.callout.danger", {}, error.message), h("div", {}, h("button", { onclick: show }, "Try again")));
  }
  if (page !== mine) return;
  const [hadFocus, scrolled] = [main.contains(document.activeElement), main.scrollTop];
  fill(main, content);
  main.scrollTop = isSamePlace ? scrolled : 0;
  if (hadFocus) main.querySelector("h2[tabindex]")?.focus({ preventScroll: true });
}

function updateContext() {
  const { status } = rig;
  if (status && status.visit !== visit.id) {
    const mine = { id: status.visit };
    visit = mine;
    if (mine.id) find(`/visits/${mine.id}`).then((found) => Object.assign(mine, found), () => (mine.id = null));
  }
  const isSimulated = rig.all("stream", 3).some(({ origin }) => origin === "simulation");
  const simulated = [isSimulated && "subject", status?.device?.simulated && "device"].filter(Boolean).join(" and ");
  refill(document.querySelector("#context"), [visit.pseudonym, simulated, status?.rig], ([pseudonym, , name]) => [
    pseudonym && h("span.chip.good", {}, `Visit: ${pseudonym}`),
    simulated && h("span.chip.warning", {}, `Simulated ${simulated}`),
    name && h("span.chip", {}, name),
  ]);
}

let writtenMs = -Infinity;

function frame(nowMs) {
  requestAnimationFrame(frame);
  const isTextDue = nowMs - writtenMs >= TEXT_EVERY_MS;
  // Before the cards, so that a card that fails cannot leave an old safety state on the screen.
  if (isTextDue) {
    writtenMs = nowMs;
    updateSafety(nowMs);
    updateControls(nowMs);
  }
  if (isTooOld) return;
  updateCards(nowMs, isTextDue);
  if (!isTextDue) return;
  updateContext();
  unapplied.reason = "";
  for (const update of page.updates) update();
}

document.querySelector("#open-display").addEventListener("click", () => attempt(async () => {
  // Without an opener it gets a process of its own, so this page cannot cost it a frame.
  open(`/display#token=${encodeURIComponent(await displayToken())}`, "_blank", "noopener,popup,width=1100,height=760");
}));
// A browser that is too old gets the safety state and the stops, and no more.
if (!isTooOld) {
  addEventListener("hashchange", show);
  show();
}
requestAnimationFrame(frame);
