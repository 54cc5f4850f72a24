"""Users' classes and metrics that misbehave at a marked line."""

import subprocess
import sys

import esc_harness as esc
from short_flights import PASSES

# Each place runs its statement only if `bad` names it, so one file serves a bad and a good run.
CLASS = """\
import ctypes, os, re, signal, subprocess, sys, time
from esc_onboard import Reference

def swallow_all():
    while True:
        try: time.sleep(1000)
        except BaseException: pass

class Mine:
    def __init__(self, config, speed_mps, sideslip_rad, bad=""):
        self.bad, self.point = bad, Reference(speed_mps, sideslip_rad)
        self.is_flying = False
        if bad == "__init__": STATEMENT

    def observe_motion(self, motion):
        self.is_flying = True
        if self.bad == "observe_motion": STATEMENT

    def update(self, cost, dt_s):
        if self.bad == "update": STATEMENT
        return self.point

    def hold(self, dt_s):
        if self.bad == "hold": STATEMENT
        return self.point

    @property
    def estimate(self):
        if self.bad == "estimate" and self.is_flying: STATEMENT
        return self.point
"""
HANGS = {
    "sleep": "time.sleep(1000)",
    "busy loop": "all(True for _ in iter(int, 1))",
    "blocked read": "os.read(os.pipe()[0], 1)",
    "swallows exceptions": "swallow_all()",
    "holds the interpreter": "ctypes.PyDLL(None).system(b'exec sleep 1000')",
    "regular expression": "re.match('(a+)+b', 'a' * 99)",
}
DEATHS = {
    "os._exit": "os._exit(0)",
    "exit from C": "ctypes.CDLL(None).exit(0)",
    "segfault": "ctypes.string_at(0)",
    "abort": "os.abort()",
}
RAISES = {
    "sys.exit": "sys.exit()",
    "KeyboardInterrupt": "raise KeyboardInterrupt",
    "BaseException": "raise BaseException",
}


def misbehaving(folder, statement, place="update", more=""):
    """A scenario whose class runs the statement in that place, and how a failure names the line."""
    (folder / "mine.py").write_text(CLASS.replace("STATEMENT", statement))
    line = next(n for n, text in enumerate(CLASS.splitlines(), 1) if f'== "{place}"' in text)
    keys = PASSES.replace("hold_s: 0", "hold_s: 1")
    controller = f"controller: {{class: 'mine.py:Mine', options: {{bad: {place}}}}}\n"
    (folder / "a.yaml").write_text(keys + controller + more)
    return folder / "a.yaml", f"mine.py:{line} in {place}"


def fly(file, **arguments):
    return esc.run(file, **{"jobs": 1, "out": file.parent / "out"} | arguments)


def python(folder, *words, typed=None):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, cwd=folder, input=typed, capture_output=True, text=True)
