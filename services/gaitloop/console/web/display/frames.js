const KEPT = 61;

/** Watches the screen's refresh: its period, and the frames that it missed. */
export class Frames {
  dropped = 0;
  periodMs = 1000 / 60;
  #intervals = [];
  #lastMs = null;

  tick(nowMs) {
    if (this.#lastMs !== null) {
      const intervalMs = nowMs - this.#lastMs;
      this.#intervals = [...this.#intervals.slice(1 - KEPT), intervalMs];
      // A low quantile, so that a screen that drops most frames is not taken for a slower one.
      this.periodMs = Math.max([...this.#intervals].sort((a, b) => a - b)[this.#intervals.length >> 2], 1);
      if (this.#intervals.length === KEPT) this.dropped += Math.max(Math.round(intervalMs / this.periodMs) - 1, 0);
    }
    this.#lastMs = nowMs;
  }

  get refreshHz() {
    return 1000 / this.periodMs;
  }
}
