// The charts of one run or flight.
"use strict";

const SPAN_COLOURS = {
  seek: "#cfe0fa", offboard: "#cfe0fa", "hold with dither": "#e2dcf7", "hold without": "#f0ecfb", hold: "#fde8b8",
  "take-off": "#d5efdd", land: "#d5efdd", return: "#fbd3cf", descend: "#fbd3cf",
};
const MOST_NUMBERED_LEGS = 30;

function curvesOf(series) {
  if (!series) return {};
  const curves = Object.fromEntries(Object.entries(series.curves).map(([name, packed]) => [name, unpack(packed)]));
  curves.time_s = (Object.values(curves)[0] ?? []).map((_, i) => series.start_s + i * series.step_s);
  return curves;
}

// The optimum repeats every half turn. One that the flight came near is drawn beside the start's own.
function bestSideslips(best, flown) {
  const near = (deg) => flown.sideslip_deg?.some((flown_deg) => flown_deg !== null && Math.abs(flown_deg - deg) < 45);
  return [0, -360, -180, 180, 360].map((turn) => best.sideslip_deg + turn).filter((deg, i) => i === 0 || near(deg));
}

// Phases and modes are bars that hold their own names, so no name can cover another.
// One that does not fit is left to the list of events.
function lanesOf(timeline) {
  const traces = Object.entries(timeline?.lanes ?? {}).map(([lane, spans]) => ({
    type: "bar", orientation: "h", y: spans.map(() => lane), base: spans.map(([from_s]) => from_s), x: spans.map(([from_s, until_s]) => until_s - from_s),
    text: spans.map((span) => span[2]), textposition: "inside", insidetextanchor: "middle", textangle: 0, textfont: { size: 11, color: COLOURS.ink },
    marker: { color: spans.map((span) => SPAN_COLOURS[span[2]] ?? COLOURS.rule), line: { color: "#fff", width: 1 } }, width: 0.9,
    hoverinfo: "none", showlegend: false,
  }));
  const marked = (timeline?.events ?? []).filter((event) => event[2] !== "state");
  const colours = marked.map((event) => (event[2] === "converged" ? COLOURS.optimum : COLOURS.track));
  if (marked.length) {
    // An event's words are the schema's own, and numbers.
    traces.push({
      x: marked.map((event) => event[0]), y: marked.map(() => "events"), text: marked.map((event) => event[1]), mode: "markers",
      marker: { symbol: "triangle-down", size: 11, color: colours }, hovertemplate: "%{text}<extra></extra>", showlegend: false,
    });
  }
  const lines = marked.map(([x], i) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, line: { color: colours[i], width: 1, dash: "dot" } }));
  return { traces, lines, names: traces.map((trace) => trace.y[0]) };
}

// A route has a best for each leg. Its sideslip is drawn on the half turn that was flown there.
function bestByLeg(run, flown, name) {
  const steps = (run.route?.bests ?? []).map((leg) => {
    const middle = Math.round(((leg.span_s[0] + leg.span_s[1]) / 2 - run.flown.start_s) / run.flown.step_s);
    const turns = name === "sideslip_deg" ? Math.round(((flown[name]?.[middle] ?? leg[name]) - leg[name]) / 180) : 0;
    return { x: [...leg.span_s, null], y: [leg[name] + 180 * turns, leg[name] + 180 * turns, null] };
  });
  return steps.length ? { x: steps.flatMap((step) => step.x), y: steps.flatMap((step) => step.y) } : null;
}

function stripsOf(run, flown) {
  const best = run.optimum;
  return [
    { name: "speed_mps", title: "speed, m/s", estimate: "speed_estimate_mps", bests: best ? [best.speed_mps] : [], band: run.bands.speed_mps, legs: bestByLeg(run, flown, "speed_mps") },
    { name: "sideslip_deg", title: "sideslip, °", estimate: "sideslip_estimate_deg", bests: best ? bestSideslips(best, flown) : [], band: run.bands.sideslip_deg, legs: bestByLeg(run, flown, "sideslip_deg") },
    { name: "cost", title: `cost, ${run.cost_unit}`, bests: best ? [best.cost] : [] },
    run.scatter && run.objective !== "endurance" && { name: "power_w", title: "power, W" },
    // A signal's name has only small letters, digits and _, so it is no markup.
    ...Object.keys(flown).filter((name) => name.startsWith("signal_")).map((name) => ({ name, title: name.slice("signal_".length).replaceAll("_", " ") })),
    { name: "wind_mps", title: "wind, m/s", minor: true },
    { name: "height_m", title: "height, m", minor: true },
    { name: "battery_pct", title: "charge, %", minor: true, cut_off: run.cut_off_pct },
    { name: "voltage_v", title: "battery, V", minor: true, floating: true },
  ].filter((strip) => strip && flown[strip.name]);
}

function drawHistory(node, run) {
  const flown = curvesOf(run.flown), simulated = curvesOf(run.simulated);
  const strips = stripsOf(run, flown);
  if (!strips.length) return;
  const ends_s = [flown.time_s[0], flown.time_s.at(-1)];
  const weight = (strip) => (strip.minor ? 0.58 : 1);
  const lanes = lanesOf(run.timeline), lanes_weight = lanes.names.length && 0.12 + 0.2 * lanes.names.length;
  const total = strips.reduce((sum, strip) => sum + weight(strip), lanes_weight);
  const traces = [], named = new Set();
  const layout = { height: (SMALL_SCREEN ? 150 : 100) + 130 * total, hovermode: "x", shapes: [] };
  let top = 1 - lanes_weight / total;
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
    const gap = index + 1 < strips.length ? 0.14 / total : 0;
    const scale = strip.minor ? { rangemode: strip.floating ? "normal" : "tozero", nticks: 3 } : {};
    if (strip.minor && Math.max(...flown[strip.name].map(Math.abs)) < 0.5) Object.assign(scale, { range: [-0.1, 1.1], dtick: 1 });
    layout[`yaxis${suffix}`] = axis(strip.minor ? strip.title.replace(", ", "<br>") : strip.title, { domain: [Math.max(top - share + gap, 0), top], ...scale });
    top -= share;
    for (const best of strip.band ? strip.bests : []) {
      const [low, high] = [best - strip.band, best + strip.band];
      add("band", [...ends_s, ends_s[1], ends_s[0]], [low, low, high, high], { width: 0 }, { fill: "toself", fillcolor: COLOURS.band, hoverinfo: "skip", hovertemplate: null, legendrank: 1002 });
    }
    add("flown", flown.time_s, flown[strip.name], { color: flown.speed_estimate_mps ? COLOURS.flown : COLOURS.estimate, width: 1.2 });
    add("estimate", flown.time_s, flown[strip.estimate], { color: COLOURS.estimate, width: 1.8 });
    add("simulated", simulated.time_s, simulated[strip.name], { color: COLOURS.simulated, width: 1.2 });
    for (const best of strip.bests ?? []) add("optimum", ends_s, [best, best], { color: COLOURS.optimum, width: 1.2, dash: "dash" }, { legendrank: 1001 });
    if (strip.legs) add("best for the leg", strip.legs.x, strip.legs.y, { color: COLOURS.optimum, width: 2 }, { legendrank: 1001 });
    if (strip.cut_off) add("cut-off", ends_s, [strip.cut_off, strip.cut_off], { color: COLOURS.failed, width: 1.2, dash: "dash" }, { legendrank: 1003 });
  });

  if (lanes.names.length) {
    const foot = 1 - (lanes_weight - 0.12) / total, number = strips.length + 1;
    traces.push(...lanes.traces.map((trace) => ({ ...trace, yaxis: `y${number}` })));
    layout[`yaxis${number}`] = { domain: [foot, 1], type: "category", range: [lanes.names.length - 0.5, -0.5], dtick: 1, showgrid: false, fixedrange: true, automargin: true };
    Object.assign(layout, { barmode: "overlay", uniformtext: { minsize: 11, mode: "hide" }, shapes: lanes.lines.map((line) => ({ ...line, y1: foot })) });
  }
  const sought = "seek" in run.flown.phases;
  layout.xaxis = axis(sought ? "time from the start of seeking, s" : "time, s", {
    anchor: `y${strips.length > 1 ? strips.length : ""}`, range: ends_s, hoverformat: ".1f",
  });
  layout.legend = { orientation: "h", x: 0, y: 1.005, yanchor: "bottom", traceorder: "normal" };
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
    ...bestSideslips(best, flown).map((deg, i) => ({ ...marker("optimum", best.speed_mps, deg, "star", COLOURS.optimum, 16), showlegend: i === 0, cliponaxis: i > 0 })),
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
    height: SMALL_SCREEN ? 420 : 500, shapes: [band],
    xaxis: axis("speed, m/s", { range: [0, speeds.at(-1)] }), yaxis: axis("sideslip, °", { range: [low_deg, high_deg] }),
  });
}

// Only the longest legs carry their numbers, which would else cover each other. All show theirs on hover.
function routeTraces({ points_m, fence }) {
  const outline = (name, points, line, more) => ({ name, x: points.map((point) => point[1]), y: points.map((point) => point[0]), mode: "lines", line, hoverinfo: "skip", ...more });
  const legs = points_m.slice(1).map(([north, east], i) => {
    const [from_north, from_east] = points_m[i], length = Math.hypot(north - from_north, east - from_east);
    return { number: i + 1, length, at: [0.65 * from_north + 0.35 * north, 0.65 * from_east + 0.35 * east] };
  });
  const lengths = legs.map((leg) => leg.length).sort((a, b) => b - a), least = Math.max(lengths[0] / 10, lengths[MOST_NUMBERED_LEGS] ?? 0);
  return [
    ...fence.map(({ keep, outline_m }, i) => outline("fence", outline_m, { color: COLOURS.failed, width: 1, dash: "dash" }, {
      legendgroup: "fence", showlegend: i === 0, ...(keep === "outside" && { fill: "toself", fillcolor: "rgba(217,45,32,0.08)" }),
    })),
    outline("legs", points_m, { color: COLOURS.ink, width: 1, dash: "dot" }, { mode: "lines+markers", marker: { size: 4 } }),
    outline("numbers", legs.map((leg) => leg.at), {}, {
      mode: "text", text: legs.map((leg) => (leg.length > least ? `<b>${leg.number}</b>` : "")), textposition: "middle right", showlegend: false,
      customdata: legs.map((leg) => leg.number), hoverinfo: null, hovertemplate: "leg %{customdata}<extra></extra>",
    }),
  ];
}

function drawGroundTrack(node, run) {
  const flown = curvesOf(run.flown), simulated = curvesOf(run.simulated);
  const known = flown.time_s.flatMap((_, i) => (flown.north_m[i] === null || flown.east_m[i] === null ? [] : [i]));
  const line = (name, curves, look, more) => ({ name, x: curves.east_m, y: curves.north_m, mode: "lines", line: look, hoverinfo: "skip", ...more });
  const points = (name, rows, symbol, color, more) => ({
    name, x: rows.map((i) => flown.east_m[i]), y: rows.map((i) => flown.north_m[i]), mode: "markers",
    marker: { symbol, color, size: 11, line: { color: "#fff", width: 1 } }, hoverinfo: "name", ...more,
  });
  // Means that are seconds apart lie inside a turn, and straight lines between them would cut it further.
  const coarse = run.flown.step_s > 1 && { mode: "markers", marker: { color: COLOURS.flown, size: 4 } };
  const hover = { customdata: flown.time_s, hoverinfo: null, hovertemplate: "%{customdata:.0f} s: %{y:.1f} m north, %{x:.1f} m east<extra></extra>" };
  const traces = [line("flown", flown, { color: COLOURS.flown, width: 1.2 }, { ...hover, ...coarse })];
  if (simulated.north_m) traces.push(line("simulated", simulated, { color: COLOURS.simulated, width: 1 }));
  if (run.path) traces.push(line("path", { north_m: unpack(run.path.north_m), east_m: unpack(run.path.east_m) }, { color: COLOURS.ink, width: 1, dash: "dot" }));
  if (run.route) traces.push(...routeTraces(run.route));
  if (run.waypoints_m?.length) {
    const legs = [...run.waypoints_m, run.waypoints_m[0]];
    const corners = { north_m: legs.map((point) => point[0]), east_m: legs.map((point) => point[1]) };
    traces.push(line("waypoints", corners, { color: COLOURS.track, width: 1 }, { mode: "lines+markers", marker: { symbol: "square-open", size: 7 } }));
  }
  traces.push(points("start", known.slice(0, 1), "circle", COLOURS.ink), points("end", known.slice(-1), "diamond", COLOURS.estimate));
  const planned = (run.timeline?.events ?? []).filter((event) => event[2] === "planned");
  const rows = planned.map(([at_s]) => Math.round((at_s - run.flown.start_s) / run.flown.step_s));
  if (rows.length) traces.push(points("event", rows, "triangle-down", COLOURS.track, { text: planned.map((event) => event[1]), hoverinfo: "text" }));
  draw(node, traces, { height: 380, xaxis: axis("east, m", { automargin: false }), yaxis: axis("north, m", { scaleanchor: "x", automargin: false }) });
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
