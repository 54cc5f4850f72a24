"""SDF from a vehicle's YAML. Only numbers go into it, never a name that a user chose."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import jinja2

from esc_harness import shipped
from esc_harness.backends.world import site_and_sensors
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.site import PAPERS_FIELD, Site
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.scenario.models import SHIPPED, load_payload, load_vehicle

WORLD_NAME = "field"
MODEL_NAME = "quad"
ROTOR_SLOWDOWN = 20
"""Gazebo turns the rotors' joints this much slower than the speed that it computes thrust from."""
_FIELD_REACH_M, _DRIFT_M, _GROUND_DEPTH_M = 200.0, 2000.0, 100.0


def leg_height_m(vehicle: Vehicle, payload: Payload | None) -> float:
    """Height of the centre of mass on the ground."""
    return 0.2 * vehicle.rotors.diagonal_m + (payload.size_m[2] if payload else 0.02)


def model_sdf(
    vehicle: Vehicle, payload: Payload | None, name: str = MODEL_NAME, site: Site = PAPERS_FIELD
) -> str:
    airframe = build_airframe(vehicle, payload, site.air_density_kg_m3)
    # The rotors are links, so they need a mass; the body's is less by as much.
    roll, pitch, yaw = airframe.inertia_kg_m2
    share = 0.01 * min(roll, pitch, yaw, airframe.mass_kg * airframe.arm_m**2)
    rotor_mass_kg = share / (airframe.rotor_count * airframe.arm_m**2)
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(numbers=_numbers, radians=math.radians)
    return environment.from_string(Path(__file__).with_name("model.sdf.j2").read_text()).render(
        name=name,
        airframe=airframe,
        payload=payload,
        rotors=vehicle.rotors.arrangement.rotors,
        hub_radius_m=0.5 * vehicle.rotors.diagonal_m,
        site=site_and_sensors,
        slowdown=ROTOR_SLOWDOWN,
        legs_m=leg_height_m(vehicle, payload),
        body_mass_kg=airframe.mass_kg - airframe.rotor_count * rotor_mass_kg,
        body_inertia=(roll - share, pitch - share, yaw - 2.0 * share),
        rotor_mass_kg=rotor_mass_kg,
        rotor_inertia=(0.01 * share,) * 3,
    )


def world_sdf(
    vehicle: Vehicle,
    payload: Payload | None,
    watched: bool,
    site: Site = PAPERS_FIELD,
    reach_m: float = 0.0,
) -> str:
    """The shipped field with this vehicle on it: in real time if watched, else bare and unpaced.

    There is ground to land on as far as `reach_m` from home, and some way beyond.
    """
    ElementTree.register_namespace("gz", "http://gazebosim.org/schema")
    root = ElementTree.parse(shipped.WORLDS / f"{WORLD_NAME}.sdf").getroot()
    world = root[0]
    world.extend(ElementTree.fromstring(model_sdf(vehicle, payload, site=site)))
    home = (site.latitude_deg, site.longitude_deg, site.elevation_m)
    for tag, value in zip(("latitude_deg", "longitude_deg", "elevation"), home, strict=True):
        next(world.iter(tag)).text = repr(value)
    if reach_m > _FIELD_REACH_M:
        _widen_the_ground(world, 2.0 * (reach_m + _DRIFT_M))
    unwanted = {"include", "Magnetometer"}  # the compass is the harness's own
    if not watched:
        unwanted |= {"visual", "light", "SceneBroadcaster", "UserCommands"}
        for factor in world.iter("real_time_factor"):
            factor.text = "0"
    for parent in list(world.iter()):
        for child in list(parent):
            if {child.tag, child.get("name", "").removeprefix("gz::sim::systems::")} & unwanted:
                parent.remove(child)
    return ElementTree.tostring(root, encoding="unicode")


def _widen_the_ground(world: ElementTree.Element, side_m: float) -> None:
    """Gazebo's physics ends a plane after about a kilometre, whatever its size. A box is exact."""
    link = next(model for model in world.iter("model") if model.get("name") == "ground")[-1]
    link.remove(next(link.iter("collision")))
    box = f"<box><size>{_numbers((side_m, side_m, _GROUND_DEPTH_M))}</size></box>"
    pose = f"<pose>0 0 {-0.5 * _GROUND_DEPTH_M} 0 0 0</pose>"
    collision = f'<collision name="ground">{pose}<geometry>{box}</geometry></collision>'
    link.append(ElementTree.fromstring(collision))
    for plane in link.iter("plane"):
        next(plane.iter("size")).text = _numbers((side_m, side_m))


def shipped_models() -> dict[Path, str]:
    """What each `model.sdf` in models/ must hold."""
    models = {name: model_sdf(load_vehicle(name), None, name) for name in SHIPPED["vehicle"]}
    models["paper_quad_box"] = model_sdf(load_vehicle(), load_payload("box"), "paper_quad_box")
    return {shipped.MODELS / name / "model.sdf": text for name, text in models.items()}


def _numbers(values: float | Sequence[float]) -> str:
    return " ".join(f"{v:.6g}" for v in (values if isinstance(values, Sequence) else [values]))


if __name__ == "__main__":
    for path, text in shipped_models().items():
        path.write_text(text)
