"""The standard, adaptive, tuned and regression methods across wind, as in docs/seeking-in-wind.md.

python benchmarks/seeking_in_wind.py [PART ...] [--seeds 25] [--out DIR] [--plot FILE]

The parts are tune, compare, others, laws and step; the default is all, about half an hour on
one core. Tunings and flights are kept in --out and not repeated: empty it after changing the code.
"""

import argparse
import json
import math
import runpy
import statistics
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import yaml

from esc_harness import api, shipped
from esc_harness.backends.launch import fly
from esc_harness.backends.options import BackendOptions
from esc_harness.built_in_metrics import convergence, energy, seeking
from esc_harness.scoring.target import target_of
from esc_harness.tune.session import tune
from esc_onboard import Motion, Settings
from esc_onboard.controller import build_controller

other_costs = SimpleNamespace(**runpy.run_path(shipped.BENCH / "other_costs.py"))

WINDS_MPS = (0, 2, 4)
TURBULENCE_SHARE = 0.19
LIMIT_S = 250
FIRST_SEED = 50_000
# The paper's eight starts, by objective and payload.
TASKS = {
    ("range", "box"): ((6, 60), (3, 150)),
    ("range", "none"): ((4, 150), (15, 50)),
    ("endurance", "box"): ((10, 150), (1, 60)),
    ("endurance", "none"): ((10, 150), (2, 60)),
}
TUNED_WITH = {"range": "box", "endurance": "none"}  # the payloads of the paper's wind flights
SEEDS = {"standard": 2, "adaptive": 2, "tuned": 2, "regression": 25}
METRICS = (
    convergence.cost_convergence_time_s,
    convergence.convergence_time_s,
    seeking.final_cost_excess_pct,
    energy.energy_saved_pct,
)

HEAVY = {"vehicle": str(Path(__file__).with_name("heavy_quad.yaml"))}
TIGHT = {"path": {"radius_m": 12}}
LOOP = [[60, 0], [40, 22], [-40, 22], [-60, 0], [-40, -22], [40, -22]]
FILTERED = {"power_module": {"current_filter_s": 0.5, "voltage_filter_s": 1}}
OTHERS = {
    "PX4 v1.15's power filters": {"sensors": FILTERED},
    "3.5 kg": HEAVY,
    "12 m circle": TIGHT,
    "3.5 kg on a 12 m circle": HEAVY | TIGHT,
    "Waypoint loop": {"path": {"type": "waypoints", "waypoints_m": LOOP}},
    "The box picked up at 100 s": {
        "controller": {"method": "regression", "max_speed_mps": 15},
        "events": [{"type": "payload", "at_s": 100, "payload": "box"}],
    },
}


def scenario(objective, payload, start, wind_mps):
    return {
        "name": "flight",
        "objective": objective,
        "payload": payload,
        "start": {"speed_mps": start[0], "sideslip_deg": start[1]},
        "wind": {"mean_mps": wind_mps, "turbulence_mps": TURBULENCE_SHARE * wind_mps},
        "sensors": "field",
        "duration_s": 300,
        "hold_s": 0,
        "expect": {"cost_convergence_time_s": {"max": LIMIT_S}},
    }


def remembered(file, work):
    """What `work` gives, done only if the file does not hold it yet."""
    if not file.exists():
        file.write_text(json.dumps(work()))
    return json.loads(file.read_text())


def tuned_values(out, objective, wind_mps):
    """The best that `tune` finds for this objective and wind, over two starts."""
    task = objective, TUNED_WITH[objective]
    name = "-".join(("tuned", *task, str(wind_mps)))

    def search():
        both = [scenario(*task, start, wind_mps) for start in TASKS[task]]
        source = out / f"un{name}.yaml"
        source.write_text(yaml.dump(both[0] | {"sweep": {"start": [s["start"] for s in both]}}))
        effort = {"minutes": 60, "candidates": 24, "seeds": 6, "check_seeds": 2, "jobs": 1}
        return tune(source, out / f"{name}.yaml", **effort).after

    return remembered(out / f"{name}.json", search)


def measure(keys, overrides):
    (run,) = api.load(keys, overrides)
    with tempfile.TemporaryDirectory() as folder:
        flight = fly(run.scenario, BackendOptions(), Path(folder))
    target = target_of(run.scenario)
    values = {metric.__name__: metric(flight.trace, target) for metric in METRICS}
    return values | {"outcome": flight.outcome}


def flights_of(out, method, wind_mps):
    """By start. Each start has its own seeds, and they are the same for every method."""

    starts = [(task, start) for task, both in TASKS.items() for start in both]
    return [
        [
            flight_of(out, method, task, start, wind_mps, FIRST_SEED + 100 * place + count)
            for count in range(SEEDS[method])
        ]
        for place, (task, start) in enumerate(starts)
    ]


def flight_of(out, method, task, start, wind_mps, seed):
    def work():
        values = {"controller.method": method}
        if method == "tuned":
            values = tuned_values(out, task[0], wind_mps)
        return measure(scenario(*task, start, wind_mps), values | {"seed": seed})

    return remembered(out / f"{method}-flight-{wind_mps}-{seed}.json", work)


def column(flights, name):
    return [math.inf if flight[name] is None else flight[name] for flight in flights]


def in_time_pct(flights, name="cost_convergence_time_s"):
    return 100 * statistics.fmean(time_s <= LIMIT_S for time_s in column(flights, name))


def median_time(flights):
    time_s = statistics.median(column(flights, "cost_convergence_time_s"))
    return "never" if math.isinf(time_s) else f"{time_s:.0f} s"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def compare(out):
    heading(
        "Wind", "Method", "Flights", "Within 2 %", "In the paper's bands", "Median time",
        "Worst final excess", "Energy saved", "Not completed",
    )  # fmt: skip
    for wind_mps in WINDS_MPS:
        for method in SEEDS:
            flights = [flight for start in flights_of(out, method, wind_mps) for flight in start]
            row(
                *(f"{wind_mps} m/s", method, len(flights), f"{in_time_pct(flights):.1f} %"),
                *(f"{in_time_pct(flights, 'convergence_time_s'):.1f} %", median_time(flights)),
                f"{max(column(flights, 'final_cost_excess_pct')):.1f} %",
                f"{statistics.fmean(column(flights, 'energy_saved_pct')):.1f} %",
                sum(flight["outcome"] != "completed" for flight in flights),
            )
    heading("Wind", "Points saved over tuned, 95 %", "Pairs won", "By start")
    for wind_mps in WINDS_MPS:
        by_start = savings_over_tuned(out, wind_mps)
        gains = [gain for start in by_start for gain in start]
        variance = statistics.fmean(map(statistics.variance, by_start)) / len(gains)
        row(
            f"{wind_mps} m/s",
            f"{statistics.fmean(gains):.2f} ± {2 * math.sqrt(variance):.2f}",
            f"{sum(gain > 0 for gain in gains)} of {len(gains)}",
            ", ".join(f"{statistics.fmean(start):.1f}" for start in by_start),
        )


def savings_over_tuned(out, wind_mps):
    """By start, on the seeds that both flew."""
    starts = zip(*(flights_of(out, m, wind_mps) for m in ("regression", "tuned")), strict=True)
    return [
        [a["energy_saved_pct"] - b["energy_saved_pct"] for a, b in zip(*both, strict=False)]
        for both in starts
    ]


def others(out):
    """The regression method alone, in 3 m/s, on other vehicles, paths and sensors."""

    def fly_all(keys):
        usual = {"controller": {"method": "regression"}}
        return [
            measure(scenario(objective, "none", start, 3) | usual | keys, {"seed": seed})
            for first, objective in ((FIRST_SEED, "range"), (FIRST_SEED + 100, "endurance"))
            for seed, start in enumerate(((2, 60), (4, 150), (8, 70)), first + 1000)
        ]

    heading("Case", "Within 2 %", "Median time", "Worst final excess")
    for index, (name, keys) in enumerate(OTHERS.items()):
        flights = remembered(out / f"other-{index}.json", lambda keys=keys: fly_all(keys))
        count = round(in_time_pct(flights) * len(flights) / 100)
        worst_pct = max(column(flights, "final_cost_excess_pct"))
        row(name, f"{count} of {len(flights)}", median_time(flights), f"{worst_pct:.1f} %")


def laws(_):
    heading("Law", *(f"{wind_mps} m/s" for wind_mps in WINDS_MPS))
    for law in other_costs.LAWS:
        row(law.__name__, *(f"{worst_excess_pct(law, wind_mps):.1f} %" for wind_mps in WINDS_MPS))


def worst_excess_pct(law, wind_mps):
    excesses_pct = []
    for seed, start in enumerate(((2, 100), (5, -20), (9, 130), (14, 20)), FIRST_SEED):
        keys = {"start": {"speed_mps": start[0], "sideslip_deg": start[1]}}
        *_, (_, estimate) = other_costs.fly(lambda _: law, LIMIT_S, seed, wind_mps, **keys)
        excesses_pct.append(other_costs.excess_pct(law, estimate, wind_mps))
    return max(excesses_pct)


def step(_):
    """Each step's time is the least of five like flights, which leaves other processes out."""
    motions = [
        Motion(t, 8 + math.sin(0.6 * t), math.sin(1.2 * t), t / 4, 0.0, 100.0 + t % 0.7 + t / 2)
        for t in (0.02 * i for i in range(15_000))
    ]
    least_s = [math.inf] * len(motions)
    for _ in range(5):
        seeker = build_controller(Settings.from_dict({"controller": {"method": "regression"}}))
        for i, motion in enumerate(motions):
            started_s = time.perf_counter()
            seeker.observe_motion(motion)
            seeker.update(motion.power_w, 0.02)
            least_s[i] = min(least_s[i], time.perf_counter() - started_s)
    print(f"\nSlowest step {1e3 * max(least_s):.2f} ms, mean {1e3 * statistics.fmean(least_s):.3f}")


def plot(out, file):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.6), layout="constrained")
    axes = figure.subplots(2, len(WINDS_MPS), sharey="row", height_ratios=(3, 2))
    colours = dict(zip(SEEDS, ("#8c8c8c", "#e69f00", "#009e73", "#0072b2"), strict=True))
    for (above, below), wind_mps in zip(axes.T, WINDS_MPS, strict=True):
        for method, colour in colours.items():
            by_start = flights_of(out, method, wind_mps)
            times_s = column([f for start in by_start for f in start], "cost_convergence_time_s")
            shares = [100 * statistics.fmean(t <= at for t in times_s) for at in range(LIMIT_S + 1)]
            above.plot(shares, color=colour, label=method, linewidth=2)
            shared = [f for start in by_start for f in start[: min(SEEDS.values())]]
            saved_pct = statistics.fmean(column(shared, "energy_saved_pct"))
            below.bar_label(below.bar(method, saved_pct, color=colour), fmt="%.1f")
        above.set(title=f"{wind_mps} m/s of wind" if wind_mps else "Still air")
        above.set(xlabel="Time seeking, s", xlim=(0, LIMIT_S), ylim=(0, 102))
        below.margins(y=0.15)
        for side in (above, below):
            side.spines[["top", "right"]].set_visible(False)
    axes[0, 0].set_ylabel("Flights within 2 % to stay, %")
    axes[1, 0].set_ylabel("Energy saved, %")
    figure.legend(handles=axes[0, 0].lines, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(file, dpi=100)


def tune_all(out):
    for wind_mps in WINDS_MPS:
        for objective in TUNED_WITH:
            print(objective, wind_mps, *tuned_values(out, objective, wind_mps).values(), flush=True)


def main():
    parts = {"tune": tune_all, "compare": compare, "others": others, "laws": laws, "step": step}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--out", type=Path, default=Path("results/seeking-in-wind"))
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--seeds", type=int, default=SEEDS["regression"], help="for regression")
    arguments = parser.parse_args()
    if arguments.seeds < SEEDS["tuned"]:
        parser.error(f"give at least {SEEDS['tuned']} seeds")
    SEEDS["regression"] = arguments.seeds
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is called {min(unknown)}; choose from {', '.join(parts)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts or parts:
        parts[name](arguments.out)
    if arguments.plot:
        plot(arguments.out, arguments.plot)


if __name__ == "__main__":
    main()
