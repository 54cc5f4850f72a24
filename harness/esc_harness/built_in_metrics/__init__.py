"""The metrics that every scenario has. They load with a scenario, so they import nothing slow."""
