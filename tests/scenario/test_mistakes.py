"""Each mistake is reported once, with its file, line, cause and fix."""

import pytest

from scenario_samples import MINIMAL, PAYLOAD, VEHICLE

LINK = "{type: link, loss_pct: 5, duration_s: 10, at_s: %d}"

# What is added from line 4 on, the line to blame, and words of the cause and of the fix.
ADDED = [
    ("objective: endurance", 4, "'objective' is also on line 1", "keep one"),
    ("wind:\n  mean_ms: 3", 5, "unknown key 'wind.mean_ms'", "did you mean 'mean_mps'?"),
    ("Seed: 3", 4, "unknown key 'Seed'", "did you mean 'seed'?"),
    ("path: {radius: 20}", 4, "unknown key 'path.radius'", "'radius_m'"),
    ("extend: b.yaml", 4, "unknown key 'extend'", "'extends'"),
    ("wind:\nturbulence_mps: 1", 5, "unknown key", "belongs under 'wind'"),
    ("sweep: {wind.mean_ms: [1, 2]}", 4, "unknown key 'wind.mean_ms'", "'mean_mps'"),
    ("sweep: {'.': [1]}", 4, "no key", "like"),
    ("wind.mean_mps: 3", 4, "unknown key", "nest it"),
    ("wind: {mean_mps:3}", 4, "unknown key", "space after the ':'"),
    ("wind:\n\tmean_mps: 3", 5, "a tab", "indent with spaces"),
    ("wind:\n  mean_mps: 3,5", 5, "decimal comma", "write 3.5"),
    ("wind: {mean_mps: 3,05, from_deg: 0}", 4, "decimal comma", "write 3.05"),
    ("sweep: {hold_s: [1,5, 2,5]}", 4, "decimal comma", "write 1.5"),
    ("duration_s: 1,200", 4, "comma", "thousands without a mark"),
    ("duration_s: 300 s", 4, "expected a number", "write 300"),
    ("duration_s: 1:30", 4, "expected a number", "write one"),
    ("duration_s:", 4, "got nothing", "write one"),
    ("duration_s: true", 4, "expected a number", "write one"),
    ("seed: 1.5", 4, "expected a whole number", "write one"),
    *(
        (f"{key}: {value}{'}' * key.count('{')}", 4, "not a finite number", "write one")
        for key in ("hold_s", "safety: {max_height_m")
        for value in (".nan", "NaN", "-.inf", "1e999")
    ),
    ("duration_s: 7201", 4, "duration_s", "at most 7200"),
    ("format: 2", 4, "reads format 1", "update"),
    ("link: usb", 4, "not a choice", "udp, serial"),
    ("tags: windy", 4, "expected a list", "[a, b]"),
    ("tags: [two words]", 4, "not allowed", "letters, digits"),
    ("path: {radius_m: 2}", 4, "tightest turn allows 4.0 m/s", "widen the turn"),
    ("path: {radius_m: 200}", 4, "outside the geofence", "raise safety.geofence_radius_m"),
    ("payload: crate", 4, "there is no file", "box, none"),
    ("extends: gone.yaml", 4, "there is no file gone.yaml", "give its path"),
    ("extends: [a.yaml, b.yaml]", 4, "expected one file", "may extend another"),
    ("extends: a.yaml", 4, "loop: a.yaml -> a.yaml", "remove"),
    ('name: "a\\nb"', 4, "control character U+000A", "delete it"),
    ('name: "a\\e[31m"', 4, "control character U+001B", "delete it"),
    ("name: a\u202eb", 4, "control character U+202E", "delete it"),
    ("name: a\x07b", 4, "control character U+0007", "delete it"),
    ("---\nseed: 2", 5, "a second document", "its own file"),
    ("wind: {mean_mps: 3\nseed: 2", 4, "'{' is not closed", "add it"),
    ("name: 'gusty\nseed: 2", 4, "quote is not closed", "close it"),
    ("seed:2\nhold_s: 3", 4, "expected 'key: value'", "a space"),
    ("description: wind: strong", 4, "unexpected ':'", "quote"),
    ('payload: "C:\\Users\\me.yaml"', 4, "escape", "single quotes"),
    ("wind: *calm", 4, "no '&anchor'", "add one"),
    ("wind: {<<: 3}", 4, "'<<' merges", "alias"),
    ("events:\n- {type: gps_los, at_s: 1}", 5, "not a choice", "'gps_loss'"),
    ("events:\n- {at_s: 1}", 5, "'type' is missing", "add it"),
    ("events:\n- {type: terminate, at_s: 1, zzz: 2}", 5, "unknown key", "one of: at_s, type"),
    ("events:\n- {type: terminate, at_s: 400}", 5, "after seeking ends", "move it earlier"),
    (f"events:\n- {LINK % 15}\n- {LINK % 10}", 5, "lasts until 20 s", "then or later"),
    (
        "events:\n- {type: gps_loss, at_s: 1}\n- {type: gps_loss, at_s: 99}",
        *(6, "never ends", "duration_s"),
    ),
    (
        "events:\n- {type: wind, at_s: 1}\n- {type: wind, at_s: 1, mean_mps: 2}",
        *(6, "coincides", "keep one"),
    ),
]

REPLACED = [
    (", sideslip_deg: 60", "", 2, "lacks 'sideslip_deg'", "give both"),
    ("sideslip_deg", "sidelsip_deg", 2, "unknown key", "'sideslip_deg'"),
    ("objective", "objectve", 1, "unknown key", "'objective'"),
    ("objective: range", "seed: 1", 1, "'objective' is missing", "objective: range"),
    ("range", "rnage", 1, "not a choice", "did you mean 'range'?"),
    ("speed_mps: 6", "speed_mps: 19", 2, "outside the speed limits", "change it"),
    ("{max: 75}", "75", 3, "expected a limit", "{max: 75}"),
    ("{max: 75}", "{min: 9, max: 1}", 3, "nothing can pass", "swap"),
    ("{max: 75}", "null", 3, "nothing is asserted", "add a limit"),
    ("{max: 75}", "{max: 75}, max_tilt_deg: ", 3, "has no value", "write null"),
]

IMPOSSIBLE_VEHICLES = [
    ("mass_kg: 1.0", "mass_kg: -1", 1, "mass_kg", "at least"),
    ("mass_kg: 1.0", "mass_kg: 3", 1, "thrust is 1.09 times the weight", "lower the mass"),
    ("0.012, 0.02]", "0.012, 0.03]", 2, "no body has these", "sum of the other two"),
    ("[0.01, 0.012, 0.02]", "[100, 120, 200]", 2, "kg·m²", "check the unit"),
    ("[0.01, 0.012, 0.02]", "[0,01, 0,012, 0,02]", 2, "decimal comma", "0.01"),
    ("[0.01, 0.012, 0.02]", "[0.01, 0.012]", 2, "too few values", "add"),
    ("diameter_m: 0.2", "diameter_m: 0.3", 6, "overlap", "shrink"),
    ("max_thrust_n: 8", "max_thrust_n: 800", 7, "no rotor of this size", "newtons"),
    ("rad_s: 1000", "rad_s: 5000", 8, "supersonic", "not rpm"),
    ("efficiency: 0.7", "efficiency: 70", 13, "efficiency", "at most 1"),
    ("resistance_ohm: 0.05", "resistance_ohm: 0.9", 1, "more than the battery", "resistance_ohm"),
    ("  cells: 4", "  cells: 4\n  cells: 6", 16, "also on line 15", "keep one"),
]


def assert_only(problems, place, cause, fix):
    (problem,) = problems
    assert place in problem.partition(": ")[0] + ":"
    assert cause in problem
    assert fix in problem


@pytest.mark.parametrize(("lines", "line", "cause", "fix"), ADDED)
def test_a_wrong_line_is_explained(lines, line, cause, fix, problems):
    assert_only(problems(f"{MINIMAL}{lines}\n"), f"a.yaml:{line}:", cause, fix)


@pytest.mark.parametrize(("right", "wrong", "line", "cause", "fix"), REPLACED)
def test_a_wrong_required_key_is_explained(right, wrong, line, cause, fix, problems):
    assert_only(problems(MINIMAL.replace(right, wrong)), f"a.yaml:{line}:", cause, fix)


@pytest.mark.parametrize(("right", "wrong", "line", "cause", "fix"), IMPOSSIBLE_VEHICLES)
def test_a_wrong_vehicle_is_blamed_in_its_own_file(right, wrong, line, cause, fix, write, problems):
    write(VEHICLE.replace(right, wrong), "quad.yaml")
    assert_only(problems(MINIMAL + "vehicle: quad.yaml"), f"quad.yaml:{line}:", cause, fix)


@pytest.mark.parametrize(
    ("right", "wrong", "place", "cause", "fix"),
    [
        ("mass_kg: 0.2", "mass_kg: 200", "box.yaml:1:", "denser than any metal", "kg and metres"),
        ("0.3]", "300]", "box.yaml:2:", "size_m.2", "at most 5"),
        ("mass_kg: 0.2", "mass_kg: 5", "a.yaml:4:", "times the weight", "lower the mass"),
    ],
)
def test_an_impossible_payload_is_refused(right, wrong, place, cause, fix, write, problems):
    write(PAYLOAD.replace(right, wrong), "box.yaml")
    assert_only(problems(MINIMAL + "payload: box.yaml"), place, cause, fix)


def test_a_code_page_is_not_guessed(problems):
    text = (MINIMAL + "name: Zürich\n").encode("cp1252")
    assert_only(problems(text), "a.yaml:4:", "not UTF-8", "save it as UTF-8")


def test_events_may_follow_on_without_a_gap(load):
    assert len(load(f"{MINIMAL}events: [{LINK % 10}, {LINK % 20}]").events) == 2


def test_mistakes_of_every_kind_in_one_file_are_listed_together_in_order(problems):
    lines = [
        *("seed: 1", "seed: 2", "wind:", "\tmean_mps: .nan", "hold_s: 6,5", "colour: red"),
        *("path: {radius_m: 2}", "payload: crate", "events: [{type: terminate, at_s: 900}]"),
    ]
    found = problems(MINIMAL + "\n".join(lines))
    assert [int(problem.split(":")[1]) for problem in found] == [5, 7, 7, 8, 9, 10, 11, 12]


def test_each_bad_value_of_a_sweep_is_blamed_on_its_own_line(problems):
    found = problems(MINIMAL + "sweep:\n  wind.mean_mps:\n  - -1\n  - 3\n  - 99\n  seed: [1, 2]")
    assert [problem.split(":")[1] for problem in found] == ["6", "8"]


def _doubling(template):
    lines = [f"k{n}: &k{n} " + template.replace("@", f"*k{n - 1}") for n in range(1, 16)]
    return "k0: &k0 {a: 1}\n" + "\n".join(lines)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        pytest.param("#" * 300_000, "larger than 256 KiB", id="size"),
        pytest.param("seed: " + "[" * 100_000, "more than 20 levels", id="nesting"),
        pytest.param(_doubling("[@, @, @, @]"), "more than 20,000 values", id="aliases"),
        pytest.param(_doubling("{<<: [@, @, @, @]}"), "more than 20,000 values", id="merges"),
        pytest.param("wind: &a [*a]", "more than 20 levels", id="alias loop"),
        pytest.param("wind: &a {<<: *a}", "more than 20 levels", id="merge loop"),
        pytest.param(
            f"sweep: {{seed: {list(range(101))}, hold_s: {list(range(100))}}}",
            "the limit is 10000",
            id="sweep",
        ),
    ],
)
def test_input_beyond_a_stated_limit_is_refused(text, limit, problems):
    (problem,) = problems(MINIMAL + text)
    assert limit in problem
