/** When each part of the sole bears weight, as shares of the cycle from that foot's heel strike. */
const CONTACTS = { heel: [0, 0.3], forefoot: [0.2, 0.6] };
const LONGEST_BURST_S = 1;
const LARGEST_ADVANCE = 0.25;

/** Turns a running gait phase into bursts for the two tactors of one foot. */
export class Footfall {
  #last = null;
  #strideS = 1.2;

  /** `phase` counts from this foot's heel strike, and is null while there is no rhythm. Gives [place, seconds] pairs. */
  advance(phase, nowS) {
    const last = this.#last;
    if (phase !== null && phase === last?.phase) return [];
    this.#last = phase === null ? null : { phase, nowS };
    const moved = (phase - last?.phase + 1) % 1;
    if (phase === null || !(moved < LARGEST_ADVANCE)) return [];
    this.#strideS += 0.2 * ((nowS - last.nowS) / moved - this.#strideS);
    return Object.entries(CONTACTS)
      .filter(([, [from]]) => (phase - from + 1) % 1 < moved)
      .map(([place, [from, to]]) => [place, Math.min(Math.max((to - from) * this.#strideS, 0.05), LONGEST_BURST_S)]);
  }
}
