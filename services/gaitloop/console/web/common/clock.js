const KEPT = 300;

/** Maps this page's time to the console's, from the quickest of the recent round trips. */
export class Clock {
  #trips = [];
  offsetS = 0;
  /** The most by which the offset can be wrong. */
  errorS = Infinity;

  note(sentMs, askedS, answeredS, receivedMs) {
    const [out, back] = [askedS - sentMs / 1000, answeredS - receivedMs / 1000];
    this.#trips.push({ offsetS: (out + back) / 2, errorS: Math.max(out - back, 0) / 2 });
    if (this.#trips.length > KEPT) this.#trips.shift();
    Object.assign(this, this.#trips.reduce((best, trip) => (trip.errorS < best.errorS ? trip : best)));
  }

  at(pageMs = performance.now()) {
    return pageMs / 1000 + this.offsetS;
  }
}
