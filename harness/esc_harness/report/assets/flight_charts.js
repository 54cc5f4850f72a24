// The charts of one run or flight.
"use strict";

const PHASE_LABELS = { seek: "seek", hold_dither: "hold", hold_steady: "no dither", stop: "" };

function curvesOf(series) {
  if (!series) return {};
  const curves = Object.fromEntries(Object.entries(series.curves).map(([name, packed]) => [name, unpack(packed)]));
  curves.time_s = (Object.values(curves)[0] ?? []).map((_, i) => series.start_s + i * series.step_s);
  return curves;
}

function stripsOf(run, flown) {
  const best = run.optimum ?? {};
  return [
    { name: "speed_mps", title: "speed, m/s", estimate: "speed_estimate_mps", best: best.speed_mps, band: run.bands.speed_mps },
    { name: "sideslip_deg", title: "sideslip, °", estimate: "sideslip_estimate_deg", best: best.sideslip_deg, band: run.bands.sideslip_deg },
    { name: "cost", title: `cost, ${run.cost_unit}`, best: best.cost },
    run.scatter && run.objective !== "endurance" && { name: "power_w", title: "power, W" },
    { name: "wind_mps", title: "wind, m/s", minor: true },
    { name: "height_m", title: "height, m", minor: true },
  ].filter((strip) => strip && flown[strip.name]);
}

function drawHistory(node, run) {
  const flown = curvesOf(run.flown), simulated = curvesOf(run.simulated);
  const strips = stripsOf(run, flown);
  if (!strips.length) return;
  const ends_s = [flown.time_s[0], flown.time_s.at(-1)];
  const weight = (strip) => (strip.minor ? 0.42 : 1);
  const total = strips.reduce((sum, strip) => sum + weight(strip), 0);
  const traces = [], named = new Set();
  const layout = { height: 100 + 130 * total, hovermode: "x", shapes: [], annotations: [] };
  let top = 1;
  strips.forEach((strip, index) => {
    const suffix = index ? index + 1 : "", share = weight(strip) / total;
    const add = (name, x, y, line, more = {}) => {
      if (!y) return;
      traces.push({
        name, x, y, line, mode: "lines", yaxis: `y${suffix}`, legendgroup: name,
        showlegend: !named.has(name), hovertemplate: "%{y:.4~r}", ...more,
      });
      named.add(name);
    };
    const gap = index + 1 < strips.length ? 0.1 / total : 0;
    const scale = strip.minor ? { rangemode: "tozero", nticks: 3 } : {};
    if (strip.minor && Math.max(...flown[strip.name].map(Math.abs)) < 0.5) Object.assign(scale, { range: [-0.1, 1.1], dtick: 1 });
    layout[`yaxis${suffix}`] = axis(strip.minor ? strip.title.replace(", ", "<br>") : strip.title, { domain: [Math.max(top - share + gap, 0), top], ...scale });
    top -= share;
    if (strip.best !== undefined && strip.band) {
      const [low, high] = [strip.best - strip.band, strip.best + strip.band];
      add("band", [...ends_s, ends_s[1], ends_s[0]], [low, low, high, high], { width: 0 }, { fill: "toself", fillcolor: COLOURS.band, hoverinfo: "skip", hovertemplate: null, legendrank: 1002 });
    }
    add("flown", flown.time_s, flown[strip.name], { color: flown.speed_estimate_mps ? COLOURS.flown : COLOURS.estimate, width: 1.2 });
    add("estimate", flown.time_s, flown[strip.estimate], { color: COLOURS.estimate, width: 1.8 });
    add("simulated", simulated.time_s, simulated[strip.name], { color: COLOURS.simulated, width: 1.2 });
    if (strip.best !== undefined) add("optimum", ends_s, [strip.best, strip.best], { color: COLOURS.optimum, width: 1.2, dash: "dash" }, { legendrank: 1001 });
  });

  const moment = (x, text, color, y) => {
    layout.shapes.push({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color, width: 1, dash: "dot" } });
    layout.annotations.push({ x, y, text, yref: "paper", xanchor: "left", yanchor: y === 1 ? "bottom" : "top", showarrow: false, font: { size: 11, color } });
  };
  for (const [phase, at_s] of Object.entries(run.flown.phases)) {
    if (phase in PHASE_LABELS) moment(at_s, PHASE_LABELS[phase], COLOURS.faint, 1);
  }
  const sought = "seek" in run.flown.phases;
  if (sought && run.converged_s !== null) moment(run.converged_s, "converged", COLOURS.optimum, 0.85);
  // An event's type is one of the schema's own words.
  if (sought) (run.events ?? []).forEach(([at_s, type], i) => moment(at_s, type.replaceAll("_", " "), COLOURS.track, 0.99 - 0.035 * (i % 3)));
  layout.xaxis = axis(sought ? "time from the start of seeking, s" : "time, s", {
    anchor: `y${strips.length > 1 ? strips.length : ""}`, range: ends_s, hoverformat: ".1f",
  });
  layout.legend = { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top", traceorder: "normal" };
  draw(node, traces, layout);
}

function drawTrack(node, run) {
  const flown = curvesOf(run.flown), phases = run.flown.phases, best = run.optimum;
  const end_s = Math.min(...Object.values(phases).filter((at_s) => at_s > 0), Infinity);
  const seeking = (x, y) => {
    const rows = flown.time_s.flatMap((time_s, i) => (time_s >= 0 && time_s < end_s && x?.[i] != null && y?.[i] != null ? [i] : []));
    return { x: rows.map((i) => x[i]), y: rows.map((i) => y[i]), customdata: rows.map((i) => flown.time_s[i]) };
  };
  const really = seeking(flown.speed_mps, flown.sideslip_deg);
  const track = seeking(flown.speed_estimate_mps, flown.sideslip_estimate_deg);
  const low_deg = Math.min(best.sideslip_deg - 90, ...really.y), high_deg = Math.max(best.sideslip_deg + 90, ...really.y);

  // The map holds half a turn, and repeats.
  const speeds = run.map.speeds_mps, power_w = unpack(run.map.power_w);
  const rows = power_w.length / speeds.length, step_deg = 180 / rows, sideslips = [], costs = [];
  for (let i = Math.floor(low_deg / step_deg); i <= Math.ceil(high_deg / step_deg); i++) {
    const first = (((i % rows) + rows) % rows) * speeds.length;
    sideslips.push(i * step_deg);
    costs.push(speeds.map((speed, j) => power_w[first + j] / (run.objective === "range" ? Math.max(speed, 0.1) : 1)));
  }
  const hovertemplate = "%{customdata:.0f} s: %{x:.1f} m/s, %{y:.0f}°<extra></extra>";
  const traces = [
    costShading("contour", speeds, sideslips, costs, best.cost, run.cost_unit),
    { ...really, name: "flown", mode: "lines", line: { color: "rgba(27,37,51,0.2)", width: 0.8 }, hoverinfo: "skip", showlegend: false },
    { ...track, name: "estimate", mode: "lines", line: { color: COLOURS.track, width: 2.2 }, hovertemplate },
    marker("optimum", best.speed_mps, best.sideslip_deg, "star", COLOURS.optimum, 16),
  ];
  if (track.x.length) {
    traces.push(marker("start", track.x[0], track.y[0], "circle", COLOURS.ink));
    traces.push(marker("end", track.x.at(-1), track.y.at(-1), "diamond", COLOURS.track));
  }
  const band = {
    type: "rect", line: { color: COLOURS.optimum, width: 1.2, dash: "dot" },
    x0: best.speed_mps - run.bands.speed_mps, x1: best.speed_mps + run.bands.speed_mps,
    y0: best.sideslip_deg - run.bands.sideslip_deg, y1: best.sideslip_deg + run.bands.sideslip_deg,
  };
  draw(node, traces, {
    height: 600, shapes: [band],
    xaxis: axis("speed, m/s", { range: [0, speeds.at(-1)] }), yaxis: axis("sideslip, °", { range: [low_deg, high_deg] }),
  });
}

function drawPowerAgainst(node, run, name, title) {
  const cloud = (label, curves, color) => ({
    name: label, x: curves[name], y: curves.power_w, mode: "markers", marker: { color, size: 4, opacity: 0.4 },
  });
  const flown = curvesOf(run.flown), simulated = curvesOf(run.simulated);
  if (!flown[name] || !flown.power_w) return;
  const traces = [cloud("flown", flown, COLOURS.estimate)];
  if (simulated[name] && simulated.power_w) traces.push(cloud("simulated", simulated, COLOURS.simulated));
  draw(node.appendChild(document.createElement("div")), traces, { height: 300, xaxis: axis(title), yaxis: axis("power, W") });
}
