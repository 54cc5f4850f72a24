"""The time, resuming, Dask and bad input."""

import itertools
import json

import pytest
import yaml

import esc_harness as esc
from esc_harness.events import BUILT_IN
from esc_harness.exploration.draws import Lengths, drawn, listed
from esc_harness.exploration.subject import Subject
from short_flights import PASSES, harness

KEYS = yaml.safe_load(PASSES)
QUICK = {"vary": {"wind.mean_mps": "0:3"}, "limits": False}


class Watcher:
    def __init__(self, stop_at=None):
        self.notices, self.landings, self.stop_at = [], 0, stop_at
        self.notice = self.notices.append

    def explored(self, share, flights, defects):
        self.landings += 1
        if self.landings == self.stop_at:
            raise KeyboardInterrupt


def test_it_ends_when_its_time_is_up(tmp_path):
    watcher = Watcher()
    found = esc.explore(
        KEYS,
        tmp_path,
        minutes=1,
        jobs=1,
        clock=lambda: 5.0 * watcher.landings,
        observer=watcher,
        vary=QUICK["vary"],
    )
    assert found.flights == 12
    assert found.limits["wind.mean_mps"].found == "cut short"


def test_an_interrupted_exploration_flies_only_the_rest_and_a_finished_one_starts_again(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        esc.explore(KEYS, tmp_path, flights=10, jobs=1, observer=Watcher(stop_at=8), **QUICK)
    for landings in (5, 13):
        found = esc.explore(
            KEYS, tmp_path, flights=10, jobs=1, observer=(watcher := Watcher()), **QUICK
        )
        assert (found.flights, watcher.landings) == (13, landings)
    assert json.loads((tmp_path / "earlier" / "1" / "explore.json").read_text())["flights"] == 13


def test_dask_flies_the_same_flights_as_this_machine(tmp_path):
    distributed = pytest.importorskip("distributed")

    def journal(out):
        lines = next(out.glob("journal/*.jsonl")).read_text().splitlines()[1:]
        return {key: (f["verdict"], f["metrics"]) for key, f in map(json.loads, lines)}

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        esc.explore(KEYS, tmp_path / "a", flights=4, scheduler=cluster.scheduler_address, **QUICK)
    esc.explore(KEYS, tmp_path / "b", flights=4, jobs=1, **QUICK)
    assert len(journal(tmp_path / "a")) == 7
    assert journal(tmp_path / "a") == journal(tmp_path / "b")


def test_the_draws_meet_every_event_in_every_phase_and_nearly_all_can_be_flown():
    subject = Subject.of(esc.load(KEYS | {"path": {}})[0])
    draws = [drawn(subject, Lengths(100, 1000), number) for number in range(3000)]
    events = [draw.get("events", []) for draw in draws]
    kinds = {event["type"] for each in events for event in each}
    assert len(kinds) == len(BUILT_IN)
    assert len({event.get("phase") for each in events for event in each}) == 8
    pairs = {(a["type"], b["type"]) for each in events for a, b in itertools.pairwise(each)}
    assert {("link", "link"), ("link", "power_sensor")} < pairs
    refused = 0
    for draw in draws[:100]:
        try:
            subject.bare.changed(subject.values(draw))
        except esc.InputError:
            refused += 1
    assert refused < 10


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--vary wind.mean_ms=0:5", "did you mean 'mean_mps'"),
        ("--vary wind.mean_mps=0:99", "at most 25"),
        ("--vary wind.mean_mps", "LOW:HIGH"),
        ("--vary seed=1:9", "no condition of the flight"),
        ("--minutes 0", "a time above 0"),
        ("--flights -1", "0 or more"),
        ("--set sweep.wind.mean_mps=[1,2]", "give its range with --vary"),
        ("--resume", "add --out"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing_behind(words, advice, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text(PASSES)
    assert harness("explore", "a.yaml", *words.split()) == 2
    assert advice in capsys.readouterr().err
    assert not list(tmp_path.glob("results/*"))


def test_a_folder_of_the_users_is_not_written_over(tmp_path):
    (tmp_path / "findings").mkdir()
    with pytest.raises(esc.InputError, match="in the way"):
        esc.explore(KEYS, tmp_path, flights=0, **QUICK)


def test_wind_without_turbulence_gets_a_note_from_check_and_from_run(tmp_path, capsys):
    (file := tmp_path / "a.yaml").write_text(PASSES + "sweep: {wind.mean_mps: [0, 1, 2]}\n")
    for words in (("check", file), ("run", file, "-j1", "--out", tmp_path / "out")):
        for turbulence_mps, count in ((0, 1), (0.2, 0)):
            assert harness(*words, "--set", f"wind.turbulence_mps={turbulence_mps}") == 0
            assert capsys.readouterr().out.count("has no turbulence") == count


def test_a_safe_ending_may_come_before_the_events(tmp_path):
    events = [{"type": "terminate", "at_s": 0}, {"type": "gps_loss", "at_s": 1.5}]
    for outcome, verdict in (("safe", "pass"), ("terminated", "fail")):
        keys = KEYS | {"events": events, "expect": {"outcome": outcome}}
        assert esc.run(keys, out=tmp_path)[0].verdict == verdict


def test_tune_and_preflight_are_functions_also_once_their_packages_are_imported():
    import esc_harness.preflight.gate
    import esc_harness.tune.session

    assert esc_harness.tune.session.tune
    for function in (esc.tune, esc.preflight):
        with pytest.raises(esc.InputError, match=r"absent\.yaml"):
            function("absent.yaml")


def test_an_exploration_that_judged_little_says_so_and_one_that_judged_nothing_is_no_pass(tmp_path):
    found = esc.explore(KEYS, tmp_path, minutes=1, jobs=1, clock=itertools.count(step=60).__next__)
    assert (found.flights, found.exit_code) == (0, 3)
    assert "but the time ran out" in found.headline
    vary = {"controller.max_speed_mps": "2.5,2.6", "start.speed_mps": "3,3.1"}
    found = esc.explore(KEYS, tmp_path, vary=vary, flights=6, limits=False, jobs=1)
    assert "but 6 more could not be flown" in found.headline


def test_whole_numbers_stay_whole_and_models_are_varied_by_name(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from esc_onboard import ExtremumSeeker\n"
        "class Mine(ExtremumSeeker):\n"
        "    def __init__(self, config, n=1, **start):\n"
        "        super().__init__(config, **start), range(n)\n"
    )
    keys = KEYS | {"payload": "box", "controller": {"class": f"{tmp_path}/mine.py:Mine"}}
    vary, watcher = {"controller.options.n": "1:9:1", "payload": "box,none"}, Watcher()
    timing = {"minutes": 1, "clock": lambda: 0.8 * watcher.landings, "observer": watcher}
    found = esc.explore(keys, tmp_path / "out", vary=vary, flights=0, jobs=1, **timing)
    assert found.limits["controller.options.n"].found == "holds throughout"
    assert {each.key for each in found.what_matters} == set(vary)


def test_the_wind_gets_no_limit_where_an_event_replaces_it_and_own_events_are_flown():
    event = {"type": "wind", "at_s": 0, "mean_mps": 1}
    subject = Subject.of(esc.load(KEYS | {"events": [event]})[0])
    assert "wind" not in [factor.label for factor in subject.factors if factor.has_limit]
    assert next(listed(subject, Lengths(100, 1000)))["events"][0].items() >= event.items()
