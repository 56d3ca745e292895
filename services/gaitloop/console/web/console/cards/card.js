import { h } from "../../common/dom.js";

/** The frame of a live card. While `isFresh()` is false it is greyed, and says so. */
export function card(name, title, { isFresh, tools = [], draw = () => {}, update = () => {} }, ...content) {
  const header = h("header", {}, h("h2", {}, title), h("span.chip.danger.stale-note", {}, "No fresh data"), tools);
  const node = h(`section.card.live.${name}`, { "aria-label": title }, header, content);
  return { node, isFresh, draw, update };
}
