"""`esc-harness fit`"""

from __future__ import annotations

import typer


def fit() -> None:
    """Fit the shipped quadcopter and box to the paper's figures, and show how close they come."""
    from rich.console import Console
    from rich.table import Table

    from esc_harness.physics.paper_fit import compare_with_paper, fit_to_paper, with_values
    from esc_harness.scenario.models import load_payload, load_vehicle

    vehicle, box = load_vehicle(), load_payload("box")
    assert box
    values = fit_to_paper(vehicle, box)
    rows = compare_with_paper(*with_values(vehicle, box, values))
    for key, value in values.items():
        print(f"{key}: {value:g}")
    table = Table("Figure", "Paper", "Model", "Allowed", "", box=None)
    for row in rows:
        numbers = (f"{row.paper:.1f}", f"{row.model:.1f}", f"±{row.tolerance:.1f}")
        table.add_row(row.figure, *numbers, "" if row.within else "[red]outside")
    Console().print("", table)
    raise typer.Exit(0 if all(row.within for row in rows) else 1)
