// All the flights of a case or a sweep, drawn together when its part of the page is opened.
"use strict";

const MOST_TOGETHER = 200;

function drawTogether(group) {
  const node = group.querySelector(".together");
  if (!group.open || node.dataset.drawn) return;
  node.dataset.drawn = "yes";
  const places = group.dataset.places.trim().split(" ");
  const kept = places.map((place) => ({ place, ...runAt(place) })).filter((run) => run.progress);
  const runs = kept.filter((_, i) => i % Math.ceil(kept.length / MOST_TOGETHER) === 0);
  const failed = runs.filter((run) => run.verdict !== "pass").length;
  const count = runs.length < places.length ? `Only ${runs.length} of the ${places.length} flights are drawn, ${failed} of them failures.` : `All ${runs.length} flights.`;
  node.nextElementSibling.textContent = runs.length
    ? `${count} Each is averaged over a dither period. Click one to open it.`
    : "Flights are drawn together only if they kept a trace of a long enough search on a circle or a loop.";
  if (!runs.length) return;

  const { cost_pct, speed_mps, sideslip_deg } = runs[0].bands;
  const strips = [
    ["cost_excess_pct", "cost above<br>the best, %", 0, cost_pct],
    ["speed_error_mps", "speed<br>error, m/s", -speed_mps, speed_mps],
    ["sideslip_error_deg", "sideslip<br>error, °", -sideslip_deg, sideslip_deg],
  ];
  const traces = [], named = new Set(), layout = { height: 460, hovermode: "closest", shapes: [] };
  // Failures go last, and so on top.
  runs.sort((a, b) => (b.verdict === "pass") - (a.verdict === "pass"));
  const curves = runs.map((run) => curvesOf(run.progress));
  strips.forEach(([name, title, y0, y1], index) => {
    const suffix = index ? index + 1 : "";
    layout[`yaxis${suffix}`] = axis(title, { domain: [(2 - index) * 0.345, (2 - index) * 0.345 + 0.31] });
    layout.shapes.push({ type: "rect", xref: "paper", x0: 0, x1: 1, yref: `y${suffix}`, y0, y1, fillcolor: COLOURS.band, line: { width: 0 }, layer: "below" });
    runs.forEach((run, i) => {
      const label = run.verdict === "pass" ? "passed" : "failed";
      traces.push({
        name: label, x: curves[i].time_s, y: curves[i][name], yaxis: `y${suffix}`, meta: run.place, mode: "lines",
        line: { color: COLOURS[label], width: 1.1 }, opacity: runs.length > 40 ? 0.35 : 0.65,
        legendgroup: label, showlegend: !named.has(label), hovertemplate: `seed ${+run.seed}, %{x:.0f} s: %{y:.3~r}<extra></extra>`,
      });
      named.add(label);
    });
  });
  // A start far from the optimum would flatten all that follows it.
  const late = curves.flatMap(({ cost_excess_pct: pct }) => pct.slice(pct.length >> 1));
  const top = Math.max(5 * cost_pct, 1.1 * Math.max(...late));
  layout.yaxis.range = [-0.04 * top, top];
  layout.xaxis = axis("time from the start of seeking, s", { anchor: "y3" });
  draw(node, traces, { ...layout, showlegend: true });
  node.on("plotly_click", ({ points }) => { location.hash = `run-${points[0].data.meta}`; });
}

for (const group of document.querySelectorAll("details.group")) {
  group.addEventListener("toggle", () => drawTogether(group));
  drawTogether(group);
}
