// The panel of the chosen run. Only one is ever drawn, and its words go in as text, never as markup.
"use strict";

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

function titled(title, count, content) {
  return count ? element("div", "", element("h3", "", title), content) : null;
}

function pairs(title, rows = []) {
  const lines = rows.map((row) => element("tr", "", ...row.map((text) => element("td", "", text))));
  return titled(title, rows.length, element("table", "pairs", ...lines));
}

function runAt(place) {
  return JSON.parse(document.getElementById(`data-${place}`).textContent);
}

// A long list starts closed, and on a small screen every one does.
function folded(title, rows) {
  const table = pairs(title, rows)?.lastChild;
  return table && Object.assign(element("details", "", element("summary", "", element("h3", "", title)), table), { open: !SMALL_SCREEN && rows.length <= 20 });
}

function legTable(route) {
  if (!route?.table.length) return null;
  const row = (tag, cells) => element("tr", "", ...cells.map((text) => element(tag, "number", text)));
  const table = element("table", "legs", element("thead", "", row("th", route.headings)), element("tbody", "", ...route.table.map((cells) => row("td", cells))));
  const unfinished = route.points_m.length - 1 - route.table.length;
  const note = `Speeds and sideslips are those of the middle third of each leg.${unfinished ? ` Legs not flown to their end: ${unfinished}.` : ""}`;
  return titled("By leg", true, element("div", "", element("div", "scroller", table), element("p", "hint", note)));
}

function showPanel(place, step) {
  const panel = document.getElementById("panel");
  const run = runAt(place);
  const events = run.timeline?.events.map(([at_s, words]) => [`${at_s.toFixed(1)} s`, words]);
  const twins = run.optimum && run.flown ? bestSideslips(run.optimum, curvesOf(run.flown)).map((deg) => `${Math.round(deg)}°`) : [];
  if (twins.length > 1) run.notes.push(`Sideslips half a turn apart are the same to the air, so ${twins.join(" and ")} are one optimum. The figures are given near ${twins[0]}.`);
  const history = element("div"), side = element("div");
  const button = (text, by) => Object.assign(element("button", "step", text), { onclick: () => step(by) });
  const checks = run.checks.map(([passed, message]) => element("li", passed ? "pass" : "fail", message));
  const parts = [
    element("div", "toolbar", element("span", `badge ${run.verdict}`, run.verdict), element("h2", "", run.name), button("← Previous", -1), button("Next →", 1)),
    run.error && element("pre", "callout error", run.error),
    ...run.checks.filter(([passed]) => !passed).map(([, message]) => element("p", "callout fail", message)),
    ...run.diagnosis.map((sentence) => element("p", "callout", element("b", "", "Why: "), sentence)),
    ...run.notes.map((note) => element("p", "callout unjudged", note)),
    element("div", "plots", history, side),
    legTable(run.route),
    element(
      "div", "columns",
      element("div", "", titled("Checks", checks.length, element("ul", "checks", ...checks)), folded("Response to the dither", run.dither), folded("Metrics", run.metrics)),
      pairs("Events", events),
      folded("Record", run.facts),
    ),
    titled("Fly it again", run.command, element("code", "", run.command)),
  ];
  panel.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.purge(chart));
  panel.replaceChildren(...parts.filter(Boolean));
  panel.hidden = false;
  if (!run.flown) return;

  // Both columns must have their widths before either is drawn.
  const mapped = run.map && run.optimum, curves = run.flown.curves;
  const scattered = run.scatter && curves.power_w && (curves.speed_mps || curves.sideslip_deg);
  const placed = curves.north_m && curves.east_m;
  const charts = (mapped || scattered || placed) && side.appendChild(element("div"));
  drawHistory(history.appendChild(element("div")), run);
  if (mapped) drawTrack(charts, run);
  if (placed) drawGroundTrack(side.appendChild(element("div")), run);
  if (scattered) {
    drawPowerAgainst(side, run, "speed_mps", "speed, m/s");
    drawPowerAgainst(side, run, "sideslip_deg", "sideslip, °");
  }
}
