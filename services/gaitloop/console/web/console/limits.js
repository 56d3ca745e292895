import { fixed, h, refill, sentence } from "../common/dom.js";
import { rig } from "./rig.js";

const COLUMNS = { velocity_deg_s: "°/s", acceleration_deg_s2: "°/s²", tracking_error_deg: "Tracking error, °", interaction_torque_nm: "Wearer's torque, Nm" };

const range = ({ min_deg: least, max_deg: greatest }) => `${fixed(least)} to ${fixed(greatest)}°`;

function table(joints) {
  const row = ([joint, limits]) => h("tr", {},
    h("th", { scope: "row" }, sentence(joint)),
    [range(limits), ...Object.keys(COLUMNS).map((name) => fixed(limits[name]))].map((text) => h("td", {}, text)),
  );
  return h("table", {}, h("thead", {}, h("tr", {}, ["Joint", "Range", ...Object.values(COLUMNS)].map((title) => h("th", {}, title)))), h("tbody", {}, joints.map(row)));
}

/** Leads to the fitting, while the participant has none or it is not confirmed. */
export function fittingReminder(page) {
  const node = h("p.callout.warning");
  page.each(() => refill(node, [Boolean(rig.status?.fitting_id), rig.status?.is_fitting_confirmed ?? true], ([hasOne, isConfirmed]) => !isConfirmed && [
    hasOne ? "The fitting has not been confirmed. " : "This participant has no fitting, so the rig's own speed and limits apply. ",
    h("a", { href: "#visit/fitting" }, "Go to the fitting"),
  ]));
  return node;
}

/** The limits that the gateway and the fuser say they enforce, whatever the settings ask for. */
export function limitsInForce(page, { isDetailed = false } = {}) {
  const node = h("section.card.limits", { "aria-label": "Limits in force" });
  page.each(() => refill(node, [rig.latest("command")?.max_speed_kmh, rig.status?.device?.limits], ([topKmh, limits]) => {
    const joints = Object.entries(limits ?? {});
    const chips = [
      topKmh ? `Top speed ${topKmh} km/h` : "Top speed unknown",
      ...(limits ? [] : ["Joint limits unknown"]),
      ...(isDetailed ? [] : joints.map(([joint, each]) => `${sentence(joint)} ${range(each)}`)),
    ];
    return [h("div.chips", {}, h("h3", {}, "Limits in force"), chips.map((text) => h("span.chip", {}, text))), isDetailed && limits && table(joints)];
  }));
  return node;
}
