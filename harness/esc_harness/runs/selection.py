"""Choosing runs by name and tag."""

from __future__ import annotations

from collections.abc import Sequence

from esc_harness.errors import InputError
from esc_harness.scenario.run import Run
from esc_onboard.validation import suggestion


def select(
    runs: Sequence[Run],
    keywords: Sequence[str] = (),
    names: Sequence[str] = (),
    tags: Sequence[str] = (),
) -> list[Run]:
    """The runs that match one of each kind given.

    A choice that matches no run is an error: a mistyped one would quietly test less.
    """
    known_names = {run.name for run in runs}
    known_tags = sorted({tag for run in runs for tag in run.scenario.tags})
    problems = [
        f"-k {word}: no run has that in its name; `esc-harness check` lists the names"
        for word in keywords
        if not any(word.casefold() in name.casefold() for name in known_names)
    ]
    problems += [
        f"--name {name}: no run has that name; `esc-harness check` lists the names"
        for name in names
        if name not in known_names
    ]
    problems += [
        f"--tag {tag}: no run has that tag; "
        + (suggestion(tag, known_tags) if known_tags else "add `tags:` to the scenarios")
        for tag in tags
        if tag not in known_tags
    ]
    if problems:
        raise InputError(*problems)
    chosen = [
        run
        for run in runs
        if (not keywords or any(word.casefold() in run.name.casefold() for word in keywords))
        and (not names or run.name in names)
        and (not tags or set(tags) & set(run.scenario.tags))
    ]
    if not chosen:
        raise InputError("no run matches -k, --name and --tag together; leave one out")
    return chosen
