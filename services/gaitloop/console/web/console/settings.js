import { api } from "../common/api.js";
import { fill, h, write } from "../common/dom.js";
import { form, notify } from "./actions.js";
import { Config, Conflict, merged } from "./config.js";
import { limitsInForce } from "./limits.js";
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
  const [config, schema] = await Promise.all([Config.read(service), api("GET", `/config/${service}/schema`)]);
  let fields = new SchemaForm(schema.json_schema, config.values);
  const [inputs, lockNote] = [h("div", {}, fields.nodes), h("span.muted")];
  page.each(() => {
    const locked = rig.isArmed ? schema.locked_while_armed : [];
    fields.lock(locked);
    write(lockNote, locked.length ? "Greyed settings cannot change while armed." : "");
  });
  const save = async () => {
    await config.save(fields.patch()).catch((error) => {
      if (error instanceof Conflict) {
        fields = new SchemaForm(schema.json_schema, config.values, merged(config.values, fields.patch({ withLocked: true })));
        fill(inputs, fields.nodes);
      } else fields.mark(error.errors);
      throw error;
    });
    notify("Saved, and in force.", "good");
    page.again();
  };
  return form("card", save,
    h("div.heading", { style: "margin-bottom: .6rem" }, h("h2", { tabindex: -1 }, SERVICES[service]), h("span.chip", {}, service)),
    inputs,
    h("div.save.heading", {}, h("button.primary", {}, "Save"), lockNote),
  );
}

/** The forms of every service's settings. */
export async function settingsPage(page) {
  const service = Object.hasOwn(SERVICES, page.parts[0]) ? page.parts[0] : "fuser";
  const links = Object.entries(SERVICES).map(([name, title]) => h("a", { href: `#settings/${name}`, "aria-current": name === service && "page" }, title));
  const content = await settingsForm(service, page).catch((error) => h("p.callout.danger", {}, error.message));
  const limits = limitsInForce(page, { isDetailed: service === "exoskeleton-gateway" });
  const scope = rig.status?.visit && h("p.callout", {}, "These are the rig's settings, for everybody. This participant's own are in their ", h("a", { href: "#visit/fitting" }, "fitting"), ".");
  return h("div.split", {}, h("div.card.rail", {}, links), h("div.stack", {}, limits, scope, content));
}
