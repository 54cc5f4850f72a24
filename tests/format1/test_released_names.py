"""Programs written against a release still find what they import, and their calls still bind."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from esc_harness.released import tables
from esc_harness.released.names import full_name
from released_breaks import breaks
from released_surface import Entry, read
from releases import FOLDERS, of_each_release


@of_each_release
def test_every_released_name_member_and_call_works_or_is_retired(release):
    if found := breaks(read(FOLDERS[release] / "names.txt"), tables.RETIRED):
        pytest.fail("\n".join(found), pytrace=False)


@pytest.mark.parametrize(
    ("name", "arguments", "line"),
    [
        ("Tape", None, 'NAMES .*\n    "trace:Tape": "<module>:<name>",'),
        ("Trace.cut", None, 'NAMES .*\n    "trace:Trace.cut": "<member>",'),
        ("Trace", "data", 'ARGUMENTS .*\n    "trace:Trace": {"data": "columns"},'),
        ("Trace", "columns=", 'CALLS .*\n    "trace:Trace": "@'),
        ("Trace", "", 'CALLS .*\n    "trace:Trace": "@'),
        ("Trace", "columns,*,copy=", 'CALLS .*\n    "trace:Trace": "@'),
        ("Trace.between", "end_s,start_s", '"trace:Trace.between": '),
    ],
)
def test_a_break_is_reported_with_the_line_that_mends_it(name, arguments, line):
    (message,) = breaks([Entry("esc_harness.trace", name, arguments)])
    assert re.search(line, message)


def test_a_lost_module_is_reported_once():
    (message,) = breaks([Entry("esc_harness.tape", ""), Entry("esc_harness.tape", "Tape")])
    assert 'MOVED in harness/esc_harness/released/tables.py:\n    "tape": "<module>",' in message


@pytest.mark.parametrize("key", [key for key in tables.RETIRED if "(" not in key])
def test_a_retired_name_says_what_replaced_it(key):
    module, _, path = key.partition(":")
    name, _, member = path.partition(".")

    def use():
        exec(f"from {full_name(module)} import {name or '*'}", found := {})
        getattr(object.__new__(found[name]), member)

    with pytest.raises(AttributeError if member else ImportError) as raised:
        use()
    assert str(raised.value) == f"{full_name(key)} is retired. {tables.RETIRED[key]}"


def test_the_manual_lists_each_retired_name_with_its_replacement():
    manual = (Path(__file__).parents[2] / "docs/reference/api.md").read_text()
    rows = [f"| `{key.replace(':', '.')}` | {text} |" for key, text in tables.RETIRED.items()]
    missing = [row for row in rows if row not in manual]
    assert not missing, "Add to docs/reference/api.md:\n" + "\n".join(missing)


def test_a_module_that_moved_is_loaded_once():
    for old_name, name in tables.MOVED.items():
        old, new = (importlib.import_module(full_name(each)) for each in (old_name, name))
        assert old.__file__ == new.__file__
        assert old is new or old.__home__ is new


def test_todays_code_loads_no_adapter_and_start_up_only_the_tables():
    script = """
import sys, esc_harness
print(*sorted(name for name in sys.modules if name.startswith(("esc_", "numpy", "inspect"))))
import esc_harness.api, esc_harness.backends.px4.rig, esc_harness.logs.reading
print([name for name in sys.modules if ".adapters" in name])
"""
    first, then = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    own = ("", ".released", ".released.importing", ".released.names", ".released.tables")
    assert (first.split(), then) == ([f"esc_harness{name}" for name in own], "[]")
