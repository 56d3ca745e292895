import { api } from "../common/api.js";
import { h, write } from "../common/dom.js";
import { form, notify } from "./actions.js";
import { rig } from "./rig.js";
import { SchemaForm } from "./schema-form.js";

const SERVICES = {
  acquisition: "Signals",
  decoder: "Decoders",
  fuser: "Speed and protocol",
  "pcpg-generator": "Gait",
  "exoskeleton-gateway": "Exoskeleton",
  "safety-supervisor": "Safety",
  recorder: "Recording",
  console: "Console",
};

async function settingsForm(service, page) {
  const route = `/config/${service}`;
  const [config, values] = await Promise.all([api("GET", `${route}/schema`), api("GET", route)]);
  const [fields, lockNote] = [new SchemaForm(config.json_schema, values), h("span.muted")];
  page.each(() => {
    const locked = rig.isArmed ? config.locked_while_armed : [];
    fields.lock(locked);
    write(lockNote, locked.length ? "Greyed settings cannot change while armed." : "");
  });
  const save = async () => {
    await api("PATCH", route, fields.patch()).catch((error) => {
      fields.mark(error.errors);
      throw error;
    });
    notify("Saved, and in force.", "good");
    page.again();
  };
  return form("card", save,
    h("div.heading", { style: "margin-bottom: .6rem" }, h("h2", { tabindex: -1 }, SERVICES[service]), h("span.chip", {}, service)),
    fields.nodes,
    h("div.save.heading", {}, h("button.primary", {}, "Save"), lockNote),
  );
}

export async function settingsPage(page) {
  const service = Object.hasOwn(SERVICES, page.parts[0]) ? page.parts[0] : "fuser";
  const links = Object.entries(SERVICES).map(([name, title]) => h("a", { href: `#settings/${name}`, "aria-current": name === service && "page" }, title));
  const content = await settingsForm(service, page).catch((error) => h("p.callout.danger", {}, error.message));
  return h("div.split", {}, h("div.card.rail", {}, links), content);
}
