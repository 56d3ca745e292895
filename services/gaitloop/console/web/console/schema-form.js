import { h, sentence } from "../common/dom.js";
import { difference } from "./config.js";

const UNITS = { kmh_s: "km/h a second", deg_s2: "°/s²", deg_s: "°/s", nm_deg: "Nm/°", kmh: "km/h", hz: "Hz", deg: "°", nm: "Nm", mb: "MB", kg: "kg", ms: "ms", uv: "µV", s: "s", m: "m" };

function title(name) {
  const unit = Object.keys(UNITS).find((suffix) => name.endsWith(`_${suffix}`));
  return unit ? `${sentence(name.slice(0, -unit.length - 1))}, ${UNITS[unit]}` : sentence(name);
}

/** Follows references, and takes "or null" out of a schema. */
function resolved(schema, root) {
  if (schema.$ref) return resolved({ ...root.$defs[schema.$ref.split("/").at(-1)], ...schema, $ref: null }, root);
  const others = schema.anyOf?.filter(({ type }) => type !== "null");
  return others?.length === 1 ? { ...resolved(others[0], root), ...schema, anyOf: null, isOptional: true } : schema;
}

/** A table of numbers, with a row for each key that it may have, such as the joints' limits. */
function gridEditor(keys, columns, value) {
  const cells = keys.map((key) => columns.map((column) =>
    h("input", { type: "number", step: "any", value: value?.[key]?.[column], "aria-label": `${sentence(key)}: ${title(column)}` })));
  const read = () => {
    const table = JSON.parse(JSON.stringify(value ?? {}));
    keys.forEach((key, row) => columns.forEach((column, index) => {
      const typed = cells[row][index].value === "" ? null : Number(cells[row][index].value);
      if (typed !== (table[key]?.[column] ?? null)) (table[key] ??= {})[column] = typed;
    }));
    return table;
  };
  const head = h("tr", {}, h("td"), columns.map((column) => h("th", {}, title(column))));
  const rows = keys.map((key, row) => h("tr", {}, h("th", { scope: "row" }, sentence(key)), cells[row].map((input) => h("td", {}, input))));
  return [h("fieldset.grid", {}, h("table.entries", {}, h("thead", {}, head), h("tbody", {}, rows))), read];
}

/** An input for one value, and how to read it. */
function editor(schema, value, root) {
  const { type, isOptional } = schema;
  const orNull = (input, parse) => [input, () => (input.value === "" && isOptional ? null : parse(input.value))];
  if (schema.enum) {
    const choices = [...(isOptional ? [null] : []), ...schema.enum];
    const input = h("select", {}, choices.map((choice) => h("option", { selected: choice === value }, String(choice ?? "not set"))));
    return [input, () => choices[input.selectedIndex]];
  }
  if (type === "boolean" && !isOptional) {
    const input = h("input", { type: "checkbox", checked: value });
    return [input, () => input.checked];
  }
  if (type === "number" || type === "integer") {
    const limits = { min: schema.minimum ?? schema.exclusiveMinimum, max: schema.maximum ?? schema.exclusiveMaximum };
    const step = type === "integer" ? 1 : "any";
    return orNull(h("input", { type: "number", value, step, required: !isOptional, placeholder: "not set", ...limits }), Number);
  }
  if (type === "string") return orNull(h("input", { value, placeholder: isOptional && "not set" }), String);
  if (type === "array" && resolved(schema.items ?? {}, root).type === "string") {
    const input = h("textarea", { rows: 3, placeholder: "one a line" }, (value ?? []).join("\n"));
    return orNull(input, (text) => text.split("\n").map((line) => line.trim()).filter(Boolean));
  }
  const row = schema.propertyNames?.enum && resolved(schema.additionalProperties, root);
  if (row?.properties && !row.required) return gridEditor(schema.propertyNames.enum, Object.keys(row.properties), value);
  return orNull(h("textarea", { rows: 3, "aria-description": "JSON" }, value === null ? "" : JSON.stringify(value, null, 1)), JSON.parse);
}

/** Inputs for the settings that a JSON Schema describes. They show `typed`, and a change is one from `values`. */
export class SchemaForm {
  #fields = [];

  constructor(root, values, typed = values) {
    this.nodes = this.#group(root, values, typed, root, []);
  }

  /** The leaves that were changed. Marks a field that cannot be read, and throws. */
  patch({ withLocked = false } = {}) {
    const patch = {};
    for (const { path, value, read, input } of this.#fields) {
      let now;
      try {
        now = read();
      } catch {
        this.mark([{ field: path.join("."), message: "This is not JSON." }]);
        throw new Error(`${title(path.at(-1))} is not JSON.`);
      }
      const change = difference(value, now);
      if (change === undefined || (input.disabled && !withLocked)) continue;
      path.slice(0, -1).reduce((table, key) => (table[key] ??= {}), patch)[path.at(-1)] = change;
    }
    return patch;
  }

  mark(errors) {
    for (const { path, input, error } of this.#fields) {
      const own = errors.filter(({ field }) => `${field}.`.startsWith(`${path.join(".")}.`));
      input.ariaInvalid = String(own.length > 0);
      error.textContent = own.map(({ message }) => message).join(" ");
    }
  }

  lock(names) {
    for (const { path, input } of this.#fields) input.disabled = names.includes(path[0]);
  }

  #group(schema, values, typed, root, above) {
    return Object.entries(schema.properties).map(([name, raw]) => {
      const [own, path] = [resolved(raw, root), [...above, name]];
      // A plug-in's option is missing until it is set, and null once it has been taken out.
      const usual = own.properties ? {} : (own.default ?? null);
      const among = (table) => (own.isOptional && name in table ? table[name] : (table[name] ?? usual));
      const value = among(values);
      const help = h("p.muted", {}, own.description?.replaceAll("`", "").replaceAll("Null", "Not set").replaceAll("null", "not set"));
      if (own.properties && value) return h("fieldset.group", {}, h("legend", {}, title(name)), help, this.#group(own, value, typed[name] ?? value, root, path));
      const [[input, read], error] = [editor(own, among(typed), root), h("p.error")];
      input.id = `setting-${path.join("-")}`;
      this.#fields.push({ path, value, read, input, error });
      return h("div.field", {}, h("div", {}, h("label", { for: input.id }, title(name)), help), input, error);
    });
  }
}
