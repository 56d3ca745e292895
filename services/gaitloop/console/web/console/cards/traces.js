import { h, refill, surface, write } from "../../common/dom.js";
import { rig } from "../rig.js";
import { card } from "./card.js";
import { trustNote, trusts } from "./trust.js";

const SWEEP_S = 6;
const DRIFT_S = 0.5;
const ERASER_PX = 14;
const MAX_WAITING = 64;
const TROUBLES = ["flat", "saturated", "noisy", "mains", "artifact"];

const canvas = h("canvas", { role: "img", "aria-label": "Signal traces" });
const [labels, verdict, faulty] = [h("ol", { "aria-label": "Channels" }), h("span"), h("span.faulty")];
const streams = h("select", { "aria-label": "Stream" });
const range = h("select", { "aria-label": "Range of a row" }, [25, 50, 100, 250, 1000].map((uv) => h("option", { value: uv, selected: uv === 100 }, `${uv} µV`)));
const empty = h("p.muted", {}, "No signal is arriving. Choose a source under Settings, Signals.");
const sheet = h("div.scroll", { tabindex: 0 }, h("div.sheet", {}, labels, canvas));
const doubts = h("div", { hidden: true });
let waiting = [];
let pens = null;

const stream = () => rig.all("stream", Infinity).find((info) => info.stream === streams.value);
const quality = () => rig.all("quality").find((each) => each.stream === streams.value);

rig.on("trace", (trace) => {
  if (trace.stream === streams.value && trace.samples.length) waiting = [...waiting.slice(-MAX_WAITING), trace];
});

/** As on a bedside monitor, only the newest strip is drawn, so the cost does not grow with the time shown. */
function sweep({ pen, width, height }, { first, rate_hz: rateHz, shape: [count, channels], samples }) {
  const [length, row] = [Math.round(SWEEP_S * rateHz), height / channels];
  const x = (sample) => ((sample % length) * width) / length;
  if (pens?.next !== first || pens.level.length !== channels) {
    pen.clearRect(0, 0, width, height); // A gap must not look like signal.
    pens = { level: samples.slice(0, channels), y: new Float32Array(channels).map((_, at) => (at + 0.5) * row) };
  }
  for (const shift of [0, width]) pen.clearRect(x(first) + 1 - shift, 0, (count * width) / length + ERASER_PX, height);
  const gain = row / range.value;
  Object.assign(pen, { strokeStyle: "#27505c", lineWidth: 1 });
  for (let channel = 0; channel < channels; channel++) {
    pen.beginPath();
    pen.moveTo(x(first), pens.y[channel]);
    for (let at = 0; at < count; at++) {
      const value = samples[at * channels + channel];
      pens.level[channel] += (value - pens.level[channel]) / (DRIFT_S * rateHz);
      pens.y[channel] = (channel + 0.5) * row - Math.min(Math.max((value - pens.level[channel]) * gain, -row), row);
      pen[(first + at + 1) % length ? "lineTo" : "moveTo"](x(first + at + 1), pens.y[channel]);
    }
    pen.stroke();
  }
  pens.next = first + count;
}

function draw() {
  if (!waiting.length) return;
  const paper = surface(canvas);
  if (paper.isNew) pens = null;
  for (const trace of waiting.splice(0)) sweep(paper, trace);
}

function update() {
  const [info, state] = [stream(), quality()];
  empty.hidden = Boolean(info);
  sheet.hidden = verdict.hidden = faulty.hidden = range.hidden = !info;
  const readers = trusts().filter((decoder) => decoder.stream === info?.stream);
  const doubter = readers.find((decoder) => decoder.state === "lost") ?? readers.find((decoder) => decoder.state === "paused");
  doubts.hidden = !doubter;
  if (doubter) refill(doubts, { ...doubter, repaired: [] }, trustNote);
  if (!info || !state) return;
  const repairs = new Map(readers.flatMap(({ repaired }) => repaired).map(({ channel, fault }) => [channel, `${fault}, repaired`]));
  const rows = info.channels.map(({ name }) => [name, repairs.get(name) ?? TROUBLES.find((trouble) => state[trouble]?.includes(name)) ?? ""]);
  refill(labels, rows.map(([name]) => name), (names) => names.map((name) => h("li", {}, name)));
  rows.forEach(([, trouble], index) => {
    if (labels.children[index].dataset.trouble !== trouble) labels.children[index].dataset.trouble = trouble;
  });
  const bad = rows.filter(([, trouble]) => trouble);
  verdict.className = `chip ${bad.length || doubter ? "warning" : "good"}`;
  write(verdict, `${rows.length - bad.length} of ${rows.length} good`);
  write(faulty, bad.map((row) => row.join(" ")).join("; ")); // Their rows may be scrolled out of sight.
}

function isFresh() {
  const names = rig.all("quality").map((each) => each.stream);
  if (names.length) refill(streams, [...names].sort(), (sorted) => sorted.map((name) => h("option", { value: name }, name)));
  streams.hidden = streams.length < 2;
  return quality() || (rig.status && !stream());
}

export const traces = card("traces", "Signals", { isFresh, tools: [faulty, verdict, streams, range], draw, update }, doubts, empty, sheet);
