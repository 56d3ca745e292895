export const TRANSFERS = { stand_up: "stand up", sit_down: "sit down" };
export const MOVING = { stand_up: "Standing up", sit_down: "Sitting down" };

/** The whole seconds that a count-down has left; 0 once the legs move; null if there is none. */
export function secondsLeft(transfer) {
  if (transfer?.stage === "counting") return Math.max(Math.ceil(transfer.remaining_s), 1);
  return transfer?.stage === "moving" ? 0 : null;
}

/** A low tone for each second before a transfer, and a high one as it begins. */
export class CountDown {
  #said = null;

  follow(transfer, play) {
    const left = secondsLeft(transfer);
    if (left !== this.#said && (left || (left === 0 && this.#said))) play(left ? "low" : "high");
    this.#said = left;
  }
}
