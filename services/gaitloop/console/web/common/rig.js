import { fetchWithin, signInAgain, token } from "./api.js";
import { Clock } from "./clock.js";
import { Stops } from "./stops.js";

const FRESH_S = 1;
const RETRY_MS = 1000;
const GIVE_UP_MS = 4000;
const KEYS = { stream: "stream", quality: "stream", intent: "decoder" };

/** The live state of the rig. Whatever is old is withheld, so no page can show it as fresh. */
export class Rig {
  clock = new Clock();
  stops = new Stops((kind, fields) => this.say(kind, fields));
  #view;
  #socket = null;
  #askedMs = 0;
  #watchdog = 0;
  #summary = null;
  #heard = new Map();
  #listeners = new Map();

  constructor(view) {
    this.#view = view;
    if (window.WebSocket) this.#connect();
  }

  /** `topic` is also `open`, for each new connection, or `trace`. */
  on(topic, listener) {
    this.#listeners.set(topic, [...(this.#listeners.get(topic) ?? []), listener]);
  }

  get summary() {
    return this.#summary && this.clock.at() - this.#summary.now_s < FRESH_S ? this.#summary : null;
  }

  get status() {
    return this.summary?.status ?? null;
  }

  get isArmed() {
    return this.status?.safety.state === "armed";
  }

  get isPaused() {
    return this.isArmed && this.status.safety.paused;
  }

  /** The pose on the seat, for as long as the seat has a part. */
  get seatedDeg() {
    const isUpright = this.latest("exo/state")?.posture === "upright";
    return isUpright && !this.status?.safety.transfer ? null : this.status?.device?.seated_deg;
  }

  get isLive() {
    return this.#isOpen() && this.summary !== null;
  }

  all(topic, freshS = FRESH_S) {
    return [...(this.#heard.get(topic)?.values() ?? [])].filter((message) => this.age(message) < freshS);
  }

  latest(topic, freshS = FRESH_S) {
    return this.all(topic, freshS)[0] ?? null;
  }

  age(message) {
    return this.clock.at() - message.sentS;
  }

  say(kind, fields = {}, pageMs = performance.now()) {
    if (this.#isOpen()) this.#socket.send(JSON.stringify({ say: kind, time_s: this.clock.at(pageMs), ...fields }));
  }

  #isOpen() {
    return this.#socket !== null && this.#socket.readyState === WebSocket.OPEN;
  }

  #connect() {
    const url = `${location.origin.replace(/^http/, "ws")}/api/v1/live?view=${this.#view}`;
    const socket = new WebSocket(url, ["gaitloop", `bearer.${encodeURIComponent(token)}`]);
    this.#socket = socket;
    socket.binaryType = "arraybuffer";
    socket.addEventListener("open", () => {
      this.clock = new Clock();
      this.#heard.clear();
      this.#summary = null;
      this.#emit("open");
      this.#ask();
    });
    socket.addEventListener("message", ({ data }) => socket === this.#socket && this.#read(data));
    socket.addEventListener("close", () => socket === this.#socket && this.#retry());
    this.#expectAnswer();
  }

  #retry() {
    const socket = this.#socket;
    this.#socket = null;
    socket.close();
    clearTimeout(this.#watchdog);
    // A socket is not told why it was refused; a request is, and leads to the sign-in page.
    const route = this.#view === "display" ? "/live/display-token" : "/status";
    fetchWithin(RETRY_MS, "GET", route).then(({ status }) => [401, 403].includes(status) && signInAgain(), () => null);
    setTimeout(() => this.#connect(), RETRY_MS);
  }

  #expectAnswer() {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => this.#retry(), GIVE_UP_MS);
  }

  #ask() {
    this.#askedMs = performance.now();
    this.say("next");
    this.#expectAnswer();
  }

  #read(data) {
    const receivedMs = performance.now();
    const length = new DataView(data).getUint32(0, true);
    const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(data, 4, length)));
    this.clock.note(this.#askedMs, frame.asked_s, frame.now_s, receivedMs);
    this.#ask();
    if (frame.status) {
      this.#summary = frame;
      this.stops.confirm(frame.confirmed_stops);
    }
    for (const { topic, sent_s: sentS, message } of frame.messages) {
      if (!this.#heard.has(topic)) this.#heard.set(topic, new Map());
      this.#heard.get(topic).set(message[KEYS[topic]], Object.assign(message, { sentS }));
      this.#emit(topic, message);
    }
    let offset = 4 + length;
    for (const trace of frame.traces) {
      const samples = new Float32Array(data, offset, trace.shape[0] * trace.shape[1]);
      offset += samples.byteLength;
      this.#emit("trace", { ...trace, samples });
    }
  }

  #emit(topic, message) {
    for (const listener of this.#listeners.get(topic) ?? []) listener(message);
  }
}
