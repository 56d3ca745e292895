import { fixed, h, percent } from "../../common/dom.js";

const WIDTH = 480;
const CLASS_COLOURS = ["#a8560f", "#0b6b73", "#5b4bb0", "#b02f6b"];
const [LOWER, HIGHER] = ["#1f62b8", "#c2410c"];

const text = (x, y, content, anchor = "middle", more = {}) => h("svg:text", { x, y, "text-anchor": anchor, ...more }, content);
const figure = (title, height, caption, ...shapes) => h("figure.card.stack", {},
  h("h3", {}, title),
  h("svg:svg", { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": title }, shapes),
  h("figcaption.muted", {}, caption),
);

/** Channels down, and the map's own columns across. */
export function featureMap({ title, columns, values }, channels) {
  const [left, row] = [54, channels.length > 32 ? 11 : 14];
  const [cell, most] = [(WIDTH - left - 16) / columns.length, Math.max(1e-9, ...values.flat().map(Math.abs))];
  const every = Math.ceil((9 * Math.max(...columns.map((name) => name.length))) / cell);
  const square = (y) => (value, x) => h("svg:rect",
    { x: left + x * cell, y: y * row, width: cell, height: row, fill: value < 0 ? LOWER : HIGHER, opacity: Math.abs(value) / most },
    h("svg:title", {}, `${channels[y]}, ${columns[x]}: ${fixed(value, 2)}`));
  return figure(title, row * values.length + 22, `Red is higher and blue lower, up to ${fixed(most, 2)}. Distrust a map that is strongest at the eyes or the temples.`,
    h("svg:rect", { x: left, width: cell * columns.length, height: row * values.length, fill: "#f3f6f7" }),
    values.map((cells, y) => [text(left - 6, (y + 0.8) * row, channels[y], "end", { "font-size": row - 2 }), cells.map(square(y))]),
    columns.map((name, x) => x % every === 0 && text(left + (x + 0.5) * cell, row * values.length + 16, name)),
  );
}

/** Each class's share of its own outputs, with the thresholds across them. */
export function histogram({ posterior, histograms }, thresholds) {
  const [left, top, floor] = [18, 44, 240];
  const x = (probability) => left + probability * (WIDTH - 2 * left);
  const classes = Object.entries(histograms).map(([name, counts]) => [name, counts.map((count) => count / Math.max(1, counts.reduce((a, b) => a + b)))]);
  const most = Math.max(...classes.flatMap(([, shares]) => shares), 1e-9);
  const bars = ([name, shares], index) => shares.map((share, bin) => {
    const [height, width] = [((floor - top) * share) / most, (x(1) - x(0)) / shares.length / classes.length];
    return h("svg:rect", { x: x(bin / shares.length) + index * width, y: floor - height, width: width - 1, height, fill: CLASS_COLOURS[index % 4] },
      h("svg:title", {}, `${name}: ${percent(share)}`));
  });
  const line = ([name, value], index) => [
    h("svg:path", { d: `M${x(value)} ${16 + (index % 2) * 16}V${floor}`, stroke: "#16242f", "stroke-dasharray": "5 4" }),
    text(x(value), 12 + (index % 2) * 16, `${name} ${percent(value)}`, value > 0.85 ? "end" : value < 0.15 ? "start" : "middle", { fill: "#16242f", "font-weight": 700 }),
  ];
  const legend = h("span.legend", {}, classes.map(([name], index) => h("span", { style: `color: ${CLASS_COLOURS[index % 4]}` }, `■ truly ${name}`)));
  return figure(`Probability of ${posterior}, on held-out data`, floor + 22, [legend, "The less the classes overlap, the better."],
    classes.map(bars),
    h("svg:path", { d: `M${x(0)} ${floor}H${x(1)}`, stroke: "#7d8e97" }),
    [0, 0.25, 0.5, 0.75, 1].map((tick) => text(x(tick), floor + 16, percent(tick))),
    Object.entries(thresholds).map(line),
  );
}
