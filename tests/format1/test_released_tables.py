"""Each kind of entry, on modules that are made up for it."""

import importlib
import pickle
import sys
from unittest import mock

import pytest

import esc_harness
from esc_harness.released import importing, tables

TODAY = """
from dataclasses import dataclass

LIMIT = 1
calls = []

def limit():
    return LIMIT

def scale(value, factor=2):
    calls.append(value)
    return value * factor

def scale_as_released(today, factor, unit, value):
    return today(value, factor)

@dataclass
class Span:
    length: int

    def doubled(self):
        return 2 * self.length

    @classmethod
    def of(cls, length):
        return cls(length)
"""


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Imports a module, with these entries as the only ones. Today's is `new.part`."""
    (tmp_path / "new").mkdir()
    (tmp_path / "new/__init__.py").touch()
    (tmp_path / "new/part.py").write_text(TODAY)
    monkeypatch.setattr(esc_harness, "__path__", [*esc_harness.__path__, str(tmp_path)])

    def import_with(module, **entries):
        for table in ("MOVED", "NAMES", "ARGUMENTS", "CALLS", "RETIRED"):
            monkeypatch.setattr(tables, table, entries.get(table, {}))
        monkeypatch.setattr(sys, "meta_path", [importing._Finder(), *sys.meta_path])
        return importlib.import_module(f"esc_harness.{module}")

    yield import_with
    for name in list(sys.modules):
        if name.startswith(("esc_harness.new", "esc_harness.old")):
            del sys.modules[name]
            vars(esc_harness).pop(name.removeprefix("esc_harness."), None)


def today():
    return importlib.import_module("esc_harness.new.part")


@pytest.mark.parametrize(
    "moved",
    [{"old": "new"}, {"old.part": "new.part"}, {"old.part": "older", "older": "new.part"}],
    ids=["package", "out of a package that is gone", "twice"],
)
def test_a_moved_module_is_todays(imported, moved):
    assert imported("old.part", MOVED=moved) is today()


def test_a_module_that_was_split_up_gives_its_names_also_to_a_star(imported):
    imported("old", NAMES={"old:Length": "new.part:Span"})
    exec("from esc_harness.old import *", found := {})
    assert found["Length"] is today().Span


def test_a_merged_module_keeps_a_name_that_means_something_else_today(imported):
    old = imported("old", MOVED={"old": "new.part"}, NAMES={"old:limit": "scale"})
    assert (old.limit(3), today().limit()) == (6, 1)


def test_patching_by_the_old_module_reaches_todays(imported):
    old = imported("old", MOVED={"old": "new.part"}, NAMES={"old:times": "scale"})
    with mock.patch.object(old, "LIMIT", 5):
        assert today().limit() == 5
    assert today().limit() == 1


def test_an_argument_renamed_under_a_moved_module_leaves_todays_function_bare(imported):
    old = imported("old", MOVED={"old": "new.part"}, ARGUMENTS={"old:scale": {"by": "factor"}})
    assert pickle.loads(pickle.dumps(old.scale))(2, by=5) == 10
    assert not hasattr(today().scale, "__wrapped__")
    with pytest.raises(TypeError, match="'by' is the old name of 'factor'"):
        old.scale(2, by=5, factor=5)


def test_a_class_keeps_its_renamed_field_method_and_arguments(imported):
    names = {"new.part:Span.size": "length", "new.part:Span.twice": "doubled"}
    arguments = {f"new.part:Span{method}": {"size": "length"} for method in ("", ".of")}
    span = imported("new.part", NAMES=names, ARGUMENTS=arguments).Span(size=1)
    span.size += 2
    assert (span.length, span.twice()) == (3, 6)
    assert pickle.loads(pickle.dumps(span)) == span.of(size=3)


def test_an_adapter_gets_only_the_calls_that_do_not_fit(imported):
    part = imported("new.part", CALLS={"new.part:scale": "new.part:scale_as_released"})
    assert (part.scale(3), part.scale(5, "m", 3)) == (6, 15)
    with pytest.raises(TypeError, match="unsupported operand"):
        part.scale(None)
    with pytest.raises(TypeError, match=r"scale\(\) missing"):
        part.scale()
    assert part.calls == [3, 3, None]


def test_a_retired_module_says_what_replaced_it(imported):
    with pytest.raises(ImportError, match=r"esc_harness\.old is retired\. Use new"):
        imported("old", RETIRED={"old": "Use new"})
