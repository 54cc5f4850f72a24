"""The list in docs/reference/api.md is written by hand, so a change of the API must be meant."""

import inspect
import pkgutil
import re
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import ModuleType

import pytest

import esc_harness
import esc_onboard
from esc_harness import pytest_plugin

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
LISTS = PAGE.partition("## Retired names")[0]
RENDERED = re.findall(r"^::: (\S+)", PAGE, re.M)
FIXTURES = {
    "fly_scenario": "esc_harness.testing.fixture.FlyScenario",
    "explore_scenario": "esc_harness.testing.fixture.ExploreScenario",
}


def entries():
    """Each bullet's name, with its arguments and those of the members that are listed under it."""
    for bullet in re.findall(r"^- (`.*\n(?:  .*\n)*)", LISTS, re.M):
        head, _, members = " ".join(bullet.split()).partition(" - ")
        (name, arguments), *_ = re.findall(r"`([\w.]+)(\([^`]*\))?`", head)
        yield name, (arguments, dict(re.findall(r"`\.(\w+)(\([^`]*\))?`", members)))


LISTED = dict(entries())


def found(name):
    thing = pkgutil.resolve_name(FIXTURES.get(name, name))
    if isinstance(thing, ModuleType):  # `tune` and `preflight` are packages that can be called
        return pkgutil.resolve_name(f"{name}.session.{name.rpartition('.')[2]}")
    return thing


def arguments_of(thing):
    """As the page writes them: without types, and with … for a default that is a function."""
    if not inspect.isfunction(thing):
        return ""
    parameters = [
        each.replace(annotation=each.empty, default=... if is_code(each) else each.default)
        for each in inspect.signature(thing).parameters.values()
        if each.name not in ("self", "cls")
    ]
    return str(inspect.Signature(parameters)).replace("Ellipsis", "…")


def is_code(parameter):
    return inspect.isroutine(parameter.default)


def member_of(owner, name):
    """None for a field, which the class itself may not hold."""
    names = [field.name for field in fields(owner)] if is_dataclass(owner) else []
    set_in_init = inspect.isfunction(owner.__init__) and name in owner.__init__.__code__.co_names
    if name in (*names, *getattr(owner, "model_fields", ())) or set_in_init:
        return None
    member = getattr(owner, name)
    return getattr(member, "__func__", member)


@pytest.mark.parametrize("name", LISTED)
def test_a_listed_name_has_the_listed_arguments_and_members(name):
    arguments, members = LISTED[name]
    thing = found(name)
    assert arguments_of(thing.__call__ if name in FIXTURES else thing) == arguments
    assert {member: arguments_of(member_of(thing, member)) for member in members} == members


def test_every_exported_name_and_fixture_is_listed():
    packages = esc_harness, esc_onboard
    exported = {f"{package.__name__}.{name}" for package in packages for name in package.__all__}
    fixtures = re.findall(r"@pytest\.fixture.*\ndef (\w+)", inspect.getsource(pytest_plugin))
    assert {*exported, *fixtures} - set(LISTED) == set()


def test_the_site_renders_exactly_what_is_listed():
    assert {found(name) for name in RENDERED} == {found(name) for name in LISTED}
