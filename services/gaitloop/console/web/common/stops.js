// Whatever this file uses, or imports, must work in Safari 15.0.
import { fetchWithin } from "./api.js";

const REPEAT_MS = 200;
const REQUEST_MS = 1000;
const OVERDUE_MS = 2000;

const newId = () => Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => byte.toString(16).padStart(2, "0")).join("");

/** Sends each stop over the WebSocket and by HTTP, again and again, until the rig has confirmed it. */
export class Stops {
  #say;
  #pending = new Map();

  constructor(say) {
    this.#say = say;
  }

  get isPending() {
    return this.#pending.size > 0;
  }

  get isOverdue() {
    return [...this.#pending.values()].some(({ sinceMs }) => performance.now() - sinceMs > OVERDUE_MS);
  }

  /** Resolves once the rig has confirmed it, and never fails. Each press is a stop of its own. */
  send(action) {
    return new Promise((resolve) => {
      const entry = { stop: { action, id: newId() }, sinceMs: performance.now(), resolve };
      this.#pending.set(entry.stop.id, entry);
      entry.timer = setInterval(() => this.#transmit(entry), REPEAT_MS);
      this.#transmit(entry);
    });
  }

  confirm(ids) {
    for (const id of ids) {
      const entry = this.#pending.get(id);
      clearInterval(entry?.timer);
      this.#pending.delete(id);
      entry?.resolve();
    }
  }

  async #transmit(entry) {
    const { stop } = entry;
    this.#say("stop", { stop });
    if (entry.isPosting) return;
    entry.isPosting = true;
    try {
      const answer = await fetchWithin(REQUEST_MS, "POST", "/live/stop", stop);
      if ((await answer.json()).is_confirmed) this.confirm([stop.id]);
    } catch {
      // The next repeat tries again.
    }
    entry.isPosting = false;
  }
}
