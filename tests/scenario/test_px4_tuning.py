"""A vehicle's `px4_parameters` read from a file."""

import struct
from pathlib import Path

import pytest
import yaml

from esc_harness import shipped
from esc_harness.backends.embedded.parameters import unmodelled_parameters
from esc_harness.backends.world.px4_parameters import airframe_parameters
from esc_harness.errors import InputError
from esc_harness.scenario.loading import load_runs
from esc_harness.scenario.models import load_vehicle
from esc_harness.scenario.px4_tuning import read_tuning
from scenario_samples import MINIMAL
from short_flights import PASSES, harness

SAVED = """\
# Onboard parameters for Vehicle 1
#
# Stack: PX4 Pro
# Version: 1.15.4
#
# Vehicle-Id Component-Id Name Value Type
1\t1\tCAL_ACC0_ID\t2424842\t6
1\t1\tCAL_ACC0_XOFF\t0.021999999880790710\t9
1\t1\tCA_ROTOR0_PX\t0.300000011920928955\t9
1\t1\tCOM_OBL_RC_ACT\t0\t6
1\t1\tEKF2_GPS_DELAY\t110.000000000000000000\t9
1\t1\tMC_ROLLRATE_P\t0.119999997317790985\t9
1\t1\tMC_YAW_WEIGHT\t0.400000005960464478\t9
1\t1\tMPC_THR_HOVER\t0.600000023841857910\t9
1\t1\tMPC_XY_P\t0.800000011920928955\t9
1\t1\tSER_TEL2_BAUD\t921600\t6
1\t154\tMPC_XY_P\t7\t6
"""
TAKEN = {"MC_ROLLRATE_P": 0.12, "MC_YAW_WEIGHT": 0.4, "MPC_XY_P": 0.8}


def vehicle_file(folder, content=SAVED, name="lab.params"):
    """In a folder of its own, so that a path from anywhere else would miss."""
    (folder / "quad").mkdir()
    data = content if isinstance(content, bytes) else content.encode()
    (folder / "quad" / name).write_bytes(data)
    text = (shipped.MODELS / "paper_quad" / "vehicle.yaml").read_text()
    (folder / "quad" / "quad.yaml").write_text(f"{text}px4_parameters: {name}\n")
    return str(folder / "quad" / "quad.yaml")


def ulog(parameters, logged=True):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    parts = [b"ULog\x01\x12\x35\x01" + bytes(8), message("F", b"tick:uint64_t timestamp;")]
    for name, value in parameters.items():
        key = f"float {name}".encode()
        parts.append(message("P", bytes([len(key)]) + key + struct.pack("<f", value)))
    data = [message("A", bytes(3) + b"tick"), message("D", struct.pack("<HQ", 0, 1))]
    return b"".join(parts + data * logged)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("lab.params", SAVED),
        ("lab.params", SAVED.replace("\n", "\r\n").encode("utf-16")),
        ("lab.txt", SAVED.replace("\t", "  ")),
        ("lab.csv", SAVED.replace("\t", ",")),
        ("flight.ulg", ulog(TAKEN | {"CAL_ACC0_XOFF": 0.1, "MPC_THR_HOVER": 0.6})),
    ],
    ids=["saved", "windows", "spaces", "commas", "ulog"],
)
def test_the_tuning_is_taken_and_the_hardware_is_not(name, content, tmp_path):
    assert load_vehicle(vehicle_file(tmp_path, content, name)).px4_parameters == TAKEN


def test_a_stored_run_needs_the_file_no_more_and_lists_what_was_left_out(tmp_path):
    vehicle_file(tmp_path)
    (tmp_path / "a.yaml").write_text(f"{MINIMAL}vehicle: quad/quad.yaml\n")
    (run,) = load_runs([tmp_path / "a.yaml"], {"vehicle.px4_parameters.MPC_Z_P": 1.2})
    flown = airframe_parameters(run.scenario)
    assert (flown["MPC_XY_P"], flown["MPC_Z_P"], flown["COM_OBL_RC_ACT"]) == (0.8, 1.2, 5)
    assert flown["MPC_THR_HOVER"] < 0.4
    (tmp_path / "quad" / "lab.params").unlink()
    (tmp_path / "a.yaml").write_text(run.to_yaml())
    assert load_runs([tmp_path / "a.yaml"])[0].scenario == run.scenario
    left_out = " ".join(
        yaml.safe_load(run.to_yaml())["vehicle"]["px4_parameters_left_out"].values()
    )
    names = "CAL_* CA_ROTOR0_PX COM_OBL_RC_ACT EKF2_GPS_DELAY MPC_THR_HOVER SER_TEL2_BAUD"
    assert sorted(left_out.split()) == names.split()


def test_a_file_can_be_set_from_the_working_folder(tmp_path, monkeypatch):
    vehicle_file(tmp_path)
    (tmp_path / "a.yaml").write_text(MINIMAL)
    monkeypatch.chdir(tmp_path / "quad")
    (run,) = load_runs([tmp_path / "a.yaml"], {"vehicle.px4_parameters": "lab.params"})
    assert run.scenario.vehicle.px4_parameters == TAKEN


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("0.800000011920928955", "0,8", r":15: MPC_XY_P: '0,8' has a decimal comma; write 0.8"),
        ("0.800000011920928955", "fast", r":15: MPC_XY_P: expected a number, got 'fast'"),
        ("0.800000011920928955", "nan", r": MPC_XY_P is nan"),
        ("0.800000011920928955\t9", "0.8", r":15: expected vehicle, component, name, value and"),
        ("921600", "9.5", r":16: SER_TEL2_BAUD: its type, 6, is a whole number"),
        ("1\t154", "1\t1", r":17: MPC_XY_P has another value on line 15"),
        ("1\t154", "2\t1", r":17: vehicle 2 follows vehicle 1"),
        ("PX4 Pro", "ArduPilot", r":3: these are ArduPilot's parameters"),
        ("\tM", "\tFW_M", r": has no multicopter tuning"),
    ],
)
def test_a_malformed_file_gets_its_line_and_cause(old, new, problem, tmp_path):
    with pytest.raises(InputError, match=f"lab.params{problem}"):
        load_vehicle(vehicle_file(tmp_path, SAVED.replace(old, new)))


def test_a_ulog_cut_short_among_its_parameters_is_refused(tmp_path):
    with pytest.raises(InputError, match="ends before its parameters do"):
        load_vehicle(vehicle_file(tmp_path, ulog(TAKEN, logged=False), "flight.ulg"))


def test_a_missing_file_is_reported_where_it_is_named(tmp_path):
    file = vehicle_file(tmp_path)
    Path(file).with_name("lab.params").unlink()
    with pytest.raises(InputError, match=r"quad.yaml:29:\d+: px4_parameters: there is no file"):
        load_vehicle(file)


def test_the_embedded_backend_names_what_it_does_not_model():
    values = {"MPC_XY_P": 1, "MPC_MADE_UP": 1, "COM_OBL_RC_ACT": 4, "THR_MDL_FAC": 1}
    vehicle = load_vehicle().model_copy(update={"px4_parameters": values})
    assert unmodelled_parameters(vehicle) == ["COM_OBL_RC_ACT", "MPC_MADE_UP"]


def test_a_run_says_which_parameters_it_ignored(tmp_path, capsys):
    (tmp_path / "a.yaml").write_text(f"{PASSES}vehicle: {vehicle_file(tmp_path)}\n")
    assert not harness("run", tmp_path / "a.yaml", "--out", tmp_path / "out")
    assert "the embedded backend does not model MC_YAW_WEIGHT;" in capsys.readouterr().out


def test_check_lists_what_was_taken_and_what_was_not(tmp_path, capsys):
    assert not harness("check", vehicle_file(tmp_path))
    out = capsys.readouterr().out
    assert "Taken (3): MC_ROLLRATE_P=0.12 MC_YAW_WEIGHT=0.4 MPC_XY_P=0.8" in out
    assert "Left out, calibration and the battery: CAL_*" in out
    assert "ignored by the embedded backend: MC_YAW_WEIGHT" in out


def saved(folder, **values):
    rows = (f"1\t1\t{name}\t{value}\t9\n" for name, value in {"MPC_XY_P": 1, **values}.items())
    (folder / "lab.params").write_text("".join(rows))
    return folder / "lab.params"


@pytest.mark.parametrize(
    "failsafe",
    [
        {"FD_FAIL_P": 45, "FD_FAIL_P_TTRI": 0.2, "CBRK_FLIGHTTERM": 0},
        {"FD_ALT_LOSS": 3, "FD_ALT_LOSS_T": 1},
        {"COM_WIND_MAX": 5, "COM_WIND_MAX_ACT": 3, "EKF2_DRAG_CTRL": 1, "EKF2_BCOEF_X": 50},
        {"COM_POS_LOW_EPH": 2, "COM_POS_LOW_ACT": 3},
        {"COM_GNSSLOSS_ACT": 2, "SYS_HAS_NUM_GNSS": 1},
        {"GF_ACTION": 3, "GF_MAX_HOR_DIST": 90, "GF_SOURCE": 1},
    ],
)
def test_a_failsafe_is_taken_with_its_threshold_its_action_and_its_condition(failsafe, tmp_path):
    assert read_tuning(saved(tmp_path, **failsafe)).taken == {"MPC_XY_P": 1, **failsafe}


def test_a_second_receiver_is_not_asked_of_the_simulation(tmp_path):
    assert read_tuning(saved(tmp_path, SYS_HAS_NUM_GNSS=2)).taken["SYS_HAS_NUM_GNSS"] == 1


@pytest.mark.parametrize(
    ("values", "airframe"),
    [
        ({"CA_AIRFRAME": 2, "CA_ROTOR_COUNT": 5}, "a VTOL"),
        ({"MAV_TYPE": 22}, "a VTOL"),
        ({"CA_AIRFRAME": 1}, "a fixed-wing aircraft"),
        ({"CA_ROTOR_COUNT": 8, "CA_ROTOR5_AX": 0.79, "CA_ROTOR5_AZ": -0.58}, "an omnicopter"),
    ],
)
def test_another_kind_of_vehicle_is_refused_by_name(values, airframe, tmp_path):
    with pytest.raises(InputError, match=f"the parameters of {airframe}"):
        read_tuning(saved(tmp_path, **values))


def places(*hubs):
    values = {"CA_ROTOR_COUNT": len(hubs)}
    for number, (forward, right) in enumerate(hubs):
        values |= {f"CA_ROTOR{number}_PX": forward, f"CA_ROTOR{number}_PY": right}
    return values


CORNERS = [(0.24, 0.22), (0.24, -0.22), (-0.27, -0.22), (-0.27, 0.22)]


@pytest.mark.parametrize(
    ("values", "layouts"),
    [
        (places((0.15, 0.245), (-0.15, -0.19), (0.15, -0.245), (-0.15, 0.19)), ("quad_x",)),
        (places((1, -0.01), (0, 1), (-1, 0), (0, -1)), ("quad_plus",)),
        (places(*CORNERS, *CORNERS), ("octo_coax",)),
        (places(*[(0.25, 0.43), (0.25, -0.43), (-0.5, 0)] * 2), ()),
        ({"MAV_TYPE": 14, "SYS_AUTOSTART": 9001}, ("octo_plus",)),
        ({"MAV_TYPE": 13, "SYS_AUTOSTART": 4001}, ("hexa_x", "hexa_plus")),
        ({"MAV_TYPE": 29}, ()),
    ],
)
def test_the_layout_is_told_by_the_rotors_places_or_else_by_the_airframe(values, layouts, tmp_path):
    assert read_tuning(saved(tmp_path, **values)).layouts == layouts


def test_a_vehicle_without_a_layout_shares_its_thrust_among_the_files_rotors(tmp_path):
    file = saved(tmp_path, CA_ROTOR_COUNT=6, CA_ROTOR0_AX=0.1, CA_ROTOR7_AX=9)
    (tmp_path / "a.yaml").write_text(PASSES)
    (run,) = load_runs([tmp_path / "a.yaml"], {"vehicle.px4_parameters": str(file)})
    rotors = run.scenario.vehicle.rotors
    assert rotors.layout == "hexa_x"
    assert 6 * rotors.max_thrust_n == pytest.approx(4 * 7.0, rel=1e-3)
    assert 6 * rotors.diameter_m**2 == pytest.approx(4 * 0.203**2, rel=1e-3)
    assert any("shared among 6 rotors" in warning for warning in run.warnings)
    (tmp_path / "stored.yaml").write_text(run.to_yaml())
    assert load_runs([tmp_path / "stored.yaml"])[0].scenario == run.scenario


def test_a_file_must_agree_with_a_vehicle_that_names_its_layout(tmp_path):
    (tmp_path / "a.yaml").write_text(f"{PASSES}vehicle: hexacopter\n")

    def loaded(**values):
        file = str(saved(tmp_path, **values))
        return load_runs([tmp_path / "a.yaml"], {"vehicle.px4_parameters": file})[0]

    assert loaded(MAV_TYPE=13).scenario.vehicle.rotors == load_vehicle("hexacopter").rotors
    with pytest.raises(InputError, match=r"vehicle.yaml:8:\d+: .*is hexa_x, but .* is for quad_x"):
        loaded(MAV_TYPE=2)


def test_rotors_that_match_no_layout_are_flown_with_a_warning_and_a_caveat(tmp_path, capsys):
    (tmp_path / "a.yaml").write_text(PASSES)
    choice = f"vehicle.px4_parameters={saved(tmp_path, CA_ROTOR_COUNT=3)}"
    assert not harness("run", tmp_path / "a.yaml", "--set", choice, "--out", tmp_path / "out")
    assert all("no layout matches the places of its 3 rotors" in s for s in capsys.readouterr())


def test_check_names_a_files_layout(tmp_path, capsys):
    assert not harness("check", saved(tmp_path, **places(*CORNERS, *CORNERS)))
    assert "Layout: octo_coax" in capsys.readouterr().out


def test_check_tells_a_lab_with_stock_values_what_to_change(tmp_path, capsys):
    stock = {"MPC_XY_VEL_MAX": 12, "MPC_TILTMAX_AIR": 45, "COM_LOW_BAT_ACT": 0}
    assert not harness("check", saved(tmp_path, **stock, COM_RC_OVERRIDE=1))
    out, warnings = capsys.readouterr()
    assert "Taken (4)" in out
    assert "1 parameter file, 3 warnings" in out
    for advice in ("controller.max_speed_mps to 10", "COM_LOW_BAT_ACT to 2", "is 1, set it to 3"):
        assert advice in warnings


@pytest.mark.parametrize(("top_mps", "warned"), [(15, True), (10, False)])
def test_a_scenario_is_warned_of_a_speed_limit_that_would_cap_it(top_mps, warned, tmp_path):
    (tmp_path / "a.yaml").write_text(MINIMAL)
    values = {"vehicle.px4_parameters.MPC_XY_VEL_MAX": 12, "controller.max_speed_mps": top_mps}
    (run,) = load_runs([tmp_path / "a.yaml"], values)
    assert any("MPC_XY_VEL_MAX is 12" in warning for warning in run.warnings) == warned


@pytest.mark.parametrize("name", ["COM_OF_LOSS_T", "MPC_Z_VEL_MAX_UP", "MPC_XY_VEL_P_ACC"])
def test_a_value_with_which_nothing_can_fly_is_bad_input(name, tmp_path, capsys):
    (tmp_path / "a.yaml").write_text(PASSES)
    assert harness("run", tmp_path / "a.yaml", "--set", f"vehicle.px4_parameters.{name}=0") == 2
    assert harness("check", saved(tmp_path, **{name: 0})) == 2
    assert capsys.readouterr().err.count(f"{name}: with 0, PX4") == 2


def test_parameters_given_to_run_are_told_from_a_scenario(tmp_path, capsys):
    assert harness("run", saved(tmp_path)) == 2
    assert "--set vehicle.px4_parameters=" in capsys.readouterr().err
