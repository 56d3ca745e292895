import { api } from "../../common/api.js";
import { h } from "../../common/dom.js";
import { form, notify } from "../actions.js";
import { board } from "../cards/board.js";

async function content() {
  const { source } = await api("GET", "/config/acquisition");
  const connect = async (fields) => {
    await api("PATCH", "/config/acquisition", { source: fields.get("source").trim() });
    notify("The source is open.", "good");
  };
  return [
    board(["traces"]),
    form("card.row", connect,
      h("label", {}, "Source: lsl:NAME, brainflow:BOARD, replay:FILE or sim", h("input", { name: "source", value: source, required: true })),
      h("button", {}, "Connect"),
    ),
  ];
}

export const signals = {
  title: "Signals",
  advice: "Every channel should be green. Reseat an electrode that is flat, noisy or picks up mains. A blink should show at the front.",
  content,
};
