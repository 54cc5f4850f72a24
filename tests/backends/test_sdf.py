import re
import subprocess
from xml.etree import ElementTree

import pytest

from esc_harness import shipped
from esc_harness.backends.gazebo import sdf
from esc_harness.backends.gazebo.install import find_gazebo
from esc_harness.backends.world import site_and_sensors as site
from esc_harness.physics.state import STEP_S
from esc_harness.scenario.models import load_payload, load_vehicle


def test_the_shipped_models_are_those_of_the_yaml():
    """If not: python -m esc_harness.backends.gazebo.sdf"""
    assert {path: path.read_text() for path in sdf.shipped_models()} == sdf.shipped_models()


@pytest.mark.parametrize(("payload", "mass_kg"), [("none", 0.9), ("box", 1.0)])
def test_the_links_weigh_what_the_paper_says(payload, mass_kg):
    model = ElementTree.fromstring(sdf.model_sdf(load_vehicle(), load_payload(payload)))
    assert sum(float(mass.text) for mass in model.iter("mass")) == pytest.approx(mass_kg)
    assert (model.find(".//visual[@name='payload']") is not None) == (payload == "box")


def test_the_world_agrees_with_the_other_backends():
    world = ElementTree.fromstring(sdf.world_sdf(load_vehicle(), None, watched=False))
    expected = {
        "latitude_deg": site.LATITUDE_DEG,
        "longitude_deg": site.LONGITUDE_DEG,
        "elevation": site.ELEVATION_M,
        "max_step_size": STEP_S,
        "time_for_rise": STEP_S,
        "force_approximation_scaling_factor": 0.0,
    }
    assert {tag: {float(e.text) for e in world.iter(tag)} for tag in expected} == {
        tag: {value} for tag, value in expected.items()
    }


def ground(reach_m):
    world = ElementTree.fromstring(sdf.world_sdf(load_vehicle(), None, True, reach_m=reach_m))
    return world.find(".//model[@name='ground']")


def test_a_long_route_has_solid_and_visible_ground_beyond_its_end():
    def numbers(path):
        (element,) = ground(5000).findall(path)
        return [float(word) for word in element.text.split()]

    (collision,) = ground(5000).iter("collision")
    assert collision.find(".//plane") is None
    *sides_m, depth_m = numbers(".//collision//box/size")
    assert min(sides_m) > 2 * 5000
    assert numbers(".//collision/pose")[:3] == [0, 0, -depth_m / 2]
    assert numbers(".//visual//plane/size") == sides_m


def test_a_path_within_the_shipped_field_keeps_its_ground():
    field = ElementTree.parse(shipped.WORLDS / "field.sdf").find(".//model[@name='ground']")
    assert ElementTree.tostring(ground(200)) == ElementTree.tostring(field)


@pytest.mark.gazebo_alone
def test_the_shipped_world_runs_in_plain_gz_sim():
    gazebo = find_gazebo()
    done = subprocess.run(
        [
            gazebo.gz,
            "sim",
            "-s",
            "-r",
            "-v",
            "4",
            "--iterations",
            "50",
            shipped.WORLDS / "field.sdf",
        ],
        env=gazebo.private_environment() | {"GZ_SIM_RESOURCE_PATH": str(shipped.MODELS)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    output = re.sub(r"\x1b\[[0-9;]*m", "", done.stdout + done.stderr)  # colours split its lines
    assert done.returncode == 0
    assert "[Err]" not in output
    assert output.count("Loaded system [gz::sim::systems::MulticopterMotorModel]") == 4
