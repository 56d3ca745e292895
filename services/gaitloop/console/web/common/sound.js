const TONES_HZ = { low: 330, high: 880 };
const TONE_S = 0.25;
const CHIME_HZ = [440, 554, 659];
const CARRIER_HZ = 300;
const RAMP_S = 0.01;
const [LEFT, RIGHT] = [0, 1];

/** Tones and tactor drives on one stereo output. */
export class Sound {
  #merger;

  constructor(context) {
    this.context = context;
    this.#merger = new ChannelMergerNode(context, { numberOfInputs: 2 });
    this.#merger.connect(context.destination);
  }

  tone(pitch) {
    this.#burst(TONES_HZ[pitch], [LEFT, RIGHT], TONE_S, 0.4);
  }

  /** Three rising notes, unlike any cue's tone: open your eyes. */
  chime() {
    CHIME_HZ.forEach((frequency, index) => this.#burst(frequency, [LEFT, RIGHT], TONE_S, 0.4, index * TONE_S));
  }

  /** Returns when it will reach the output, in the page's milliseconds. */
  vibrate(place, durationS) {
    this.#burst(CARRIER_HZ, [place === "heel" ? LEFT : RIGHT], durationS, 0.9);
    return performance.now() + 1000 * ((this.context.baseLatency ?? 0) + (this.context.outputLatency ?? 0));
  }

  /** For SSSEP: on each channel the carrier, swelling from nothing to full at that channel's frequency. */
  modulate(frequenciesHz) {
    const { context } = this;
    this.gate = frequenciesHz.map((frequency, channel) => {
      const [carrier, swell] = [CARRIER_HZ, frequency].map((hz) => new OscillatorNode(context, { frequency: hz }));
      const [envelope, gate] = [new GainNode(context, { gain: 0.45 }), new GainNode(context, { gain: 0 })];
      swell.connect(new GainNode(context, { gain: 0.45 })).connect(envelope.gain);
      carrier.connect(envelope).connect(gate).connect(this.#merger, 0, channel);
      carrier.start();
      swell.start();
      return gate.gain;
    });
  }

  /** Keeps the modulated drive on for this long. If the page stalls, it ends by itself. */
  sustain(durationS) {
    for (const gain of this.gate) {
      gain.cancelScheduledValues(0);
      gain.setValueAtTime(1, this.context.currentTime);
      gain.setValueAtTime(0, this.context.currentTime + durationS);
    }
  }

  #burst(frequency, channels, durationS, level, delayS = 0) {
    const { context } = this;
    const [oscillator, envelope, startS] = [new OscillatorNode(context, { frequency }), new GainNode(context, { gain: 0 }), context.currentTime + delayS];
    envelope.gain.setValueAtTime(0, startS);
    for (const [value, afterS] of [[level, RAMP_S], [level, durationS - RAMP_S], [0, durationS]]) {
      envelope.gain.linearRampToValueAtTime(value, startS + afterS);
    }
    oscillator.connect(envelope);
    for (const channel of channels) envelope.connect(this.#merger, 0, channel);
    oscillator.start(startS);
    oscillator.stop(startS + durationS);
  }
}
