"""`esc-harness preflight`"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from esc_harness.backends.options import Backend
from esc_harness.cli import arguments as a


def preflight(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="PATH",
            help="Scenarios that test the code. Default: the shipped ones tagged `gate`.",
        ),
    ] = None,
    settings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The planned flight: a scenario or a settings JSON. Default: the first scenario.",
        ),
    ] = None,
    wind: Annotated[
        float | None, typer.Option(metavar="M/S", help="The forecast's mean wind.")
    ] = None,
    wind_from: Annotated[
        float | None, typer.Option(metavar="DEG", help="The direction that the wind blows from.")
    ] = None,
    turbulence: Annotated[
        float | None,
        typer.Option(
            metavar="M/S", help="The wind's standard deviation. Default: in proportion to --wind."
        ),
    ] = None,
    payload: Annotated[
        str | None, typer.Option(help="Today's payload: box, none or a file.")
    ] = None,
    backend: a.BackendChoice = Backend.GAZEBO,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="NO-GO if a run got worse than this.")
    ] = None,
    out: a.Out = None,
    jobs: a.Jobs = None,
    seed: a.Seed = None,
    assignments: a.Assignments = None,
    px4: a.Px4 = None,
    wind_spread: Annotated[
        float | None,
        typer.Option(
            metavar="PCT", help="How far off the forecast's strength may be. Default: 30."
        ),
    ] = None,
    wind_from_spread: Annotated[
        float | None,
        typer.Option(
            metavar="DEG", help="How far off the forecast's direction may be. Default: 30."
        ),
    ] = None,
    charge: Annotated[
        float | None,
        typer.Option(metavar="PCT", help="The battery's charge at take-off. Default: 100."),
    ] = None,
    pass_rate: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The chance of success that GO needs. Default: 0.8."),
    ] = None,
    explore: Annotated[
        int | None,
        typer.Option(
            metavar="FLIGHTS",
            help="How many unlisted conditions to fly. Default: 150. 0 also leaves out the "
            "faults and any stronger wind.",
        ),
    ] = None,
    anew: Annotated[
        bool,
        typer.Option(
            "--anew", help="Fly everything, even what an earlier gate has shown of the same code."
        ),
    ] = False,
    verbose: a.Verbose = False,
) -> None:
    """Decide GO or NO-GO for today's flight. On GO, write the bundle for the vehicle."""
    from esc_harness.cli.progress import progress_display
    from esc_harness.cli.summary import print_gate
    from esc_harness.preflight import session
    from esc_harness.preflight.gate import withdraw_bundle
    from esc_harness.preflight.plan import USUAL_EXPLORED
    from esc_harness.scenario.loading import parse_overrides

    asked = {
        "seed": seed,
        "trials.pass_rate": pass_rate,
        "trials.wind_spread.strength_pct": wind_spread,
        "trials.wind_spread.direction_deg": wind_from_spread,
    }
    try:
        if out:  # also if the next line raises
            withdraw_bundle(out)
        overrides = parse_overrides(assignments or [])
        overrides |= {key: value for key, value in asked.items() if value is not None}
        with progress_display(0) as display:
            flown = session.preflight(
                settings,
                out,
                scenarios=paths or (),
                wind_mps=wind,
                wind_from_deg=wind_from,
                turbulence_mps=turbulence,
                payload=payload,
                charge_pct=charge,
                overrides=overrides,
                explored=USUAL_EXPLORED if explore is None else explore,
                anew=anew,
                backend=backend.value,
                px4=px4,
                baseline=baseline,
                jobs=jobs,
                observer=display,
                on_planned=display.expect,
            )
    except BaseException:
        print(
            f"NO-GO: the gate was not flown to its end on the {backend.value} backend", flush=True
        )
        raise
    print_gate(flown.results, flown.results.folder, flown.answer, flown.bundle, verbose)
    raise typer.Exit(flown.exit_code)
