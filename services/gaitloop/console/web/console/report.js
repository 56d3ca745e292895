import { api, request } from "../common/api.js";
import { h } from "../common/dom.js";
import { button, download } from "./actions.js";

/** A visit's report, with the buttons that write and save it. */
export async function reportView(visit, page) {
  const route = `/visits/${visit.id}/report`;
  const rewrite = async () => {
    await api("POST", route);
    page.again();
  };
  const tools = h("div.row", {},
    button(visit.has_report ? "Write it again" : "Write the report", rewrite),
    visit.has_report && button("Download", () => download(route, `report-${visit.started.slice(0, 10)}-${visit.id}.html`)),
  );
  const srcdoc = visit.has_report && (await (await request("GET", route)).text());
  // It takes no clicks or keys, which would keep Escape from the console. Its frame scrolls instead.
  const frame = srcdoc && h("iframe", { title: "Report", sandbox: "allow-same-origin", srcdoc, tabindex: -1, onload: ({ target }) => fit(target) });
  return [tools, frame && h("div.report", {}, frame)];
}

function fit(frame) {
  const { body } = frame.contentDocument;
  new ResizeObserver(() => (frame.style.height = `${frame.contentDocument?.documentElement.offsetHeight}px`)).observe(body);
}
