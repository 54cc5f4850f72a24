"""What the logs tell of the rotors' layout, and of the air that they were flown in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from esc_harness.errors import InputError
from esc_harness.logs.recording import Recording
from esc_harness.physics.layouts import LAYOUTS, LayoutName
from esc_harness.physics.site import air_density_kg_m3, standard_pressure_pa
from esc_harness.scenario.px4_airframe import possible_layouts, rotor_count


@dataclass(frozen=True)
class GivenAir:
    """What the user says of the air."""

    elevation_m: float | None = None
    """For logs that hold no pressure."""
    temperature_c: float | None = None
    """For every log."""

    def density_kg_m3(self, recording: Recording) -> float:
        pressure_pa = recording.air_pressure_pa or standard_pressure_pa(self.elevation_m or 0.0)
        given_c = self.temperature_c
        return air_density_kg_m3(
            pressure_pa, recording.air_temperature_c if given_c is None else given_c
        )

    def notes(self, recordings: Sequence[Recording]) -> Iterator[str]:
        """What had to be assumed, and what was given in vain."""
        lacking = [r.name for r in recordings if r.air_pressure_pa is None]
        if lacking and self.elevation_m is None:
            names = "the logs" if len(lacking) == len(recordings) else ", ".join(lacking)
            yield (
                f"no air pressure is in {names}, so it is taken as sea level's; give "
                "--elevation-m, as 1,000 m changes the power to hover by 5 %"
            )
        elif not lacking and self.elevation_m is not None:
            yield "--elevation-m was not used, as every log holds the air's pressure"
        if self.temperature_c is None and any(r.air_temperature_c is None for r in recordings):
            yield (
                "the air's temperature is taken as the standard atmosphere's, 15 °C at sea level; "
                "give --temperature-c, as 12 °C changes the power to hover by 2 %"
            )


def logged_layouts(recordings: Sequence[Recording]) -> tuple[LayoutName, ...]:
    """Those that every log allows, the commonest first. A log that allows none is passed over."""
    allowed, witness = tuple(LAYOUTS), ""
    for recording in recordings:
        own = possible_layouts(_airframe(recording)) or allowed
        if not (both := tuple(name for name in allowed if name in own)):
            raise InputError(
                f"{recording.name} is of {' or '.join(own)}, but {witness} is of "
                f"{' or '.join(allowed)}; give only logs of one vehicle"
            )
        if both != allowed:
            allowed, witness = both, recording.name
    return allowed


def layout_notes(recordings: Sequence[Recording], fitted: LayoutName) -> Iterator[str]:
    for recording in recordings:
        values = _airframe(recording)
        if fitted not in (own := possible_layouts(values)):
            yield (
                f"{recording.name}: its {rotor_count(values)} rotors are fitted as those of "
                f"{fitted}, so give a diameter at which the total area is the same"
            )
        elif 1 < len(own) < len(LAYOUTS) and LAYOUTS[fitted].count > 4:
            yield (
                f"{recording.name}: tells only that it has {rotor_count(values)} rotors, so it is "
                f"fitted as {fitted}; --layout can make it any of {', '.join(own)}"
            )


def _airframe(recording: Recording) -> dict[str, float]:
    return {"MAV_TYPE": recording.mav_type or 0.0, **recording.parameters}
