import { h } from "../../common/dom.js";
import { form, notify } from "../actions.js";
import { board } from "../cards/board.js";
import { Config } from "../config.js";

async function content() {
  const config = await Config.read("acquisition");
  const connect = async (fields) => {
    await config.save({ source: fields.get("source").trim() }); // Even the same one, which opens it again.
    notify("The source is open.", "good");
  };
  return [
    board(["traces"]),
    form("card.row", connect,
      h("label", {}, "Source: lsl:NAME, brainflow:BOARD, replay:FILE or sim", config.show(h("input", { name: "source", required: true }), ({ source }) => source)),
      h("button", {}, "Connect"),
    ),
  ];
}

export const signals = {
  title: "Signals",
  advice: "Every channel should be green. Reseat an electrode that is flat, noisy or picks up mains. A blink should show at the front.",
  content,
};
