"""What the plugin adds to pytest in a project that has YAML files but no scenario.

python benchmarks/plugin_startup.py
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 15
YAML_FILES = 20


def measure(project: Path, *options: str) -> tuple[float, float]:
    """Wall and processor seconds of one pytest session."""
    before_s, started_s = _processor_s(), time.perf_counter()
    command = [sys.executable, "-m", "pytest", "-q", *options]
    subprocess.run(command, cwd=project, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started_s, _processor_s() - before_s


def _processor_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        (project / "test_sum.py").write_text("def test_sum():\n    assert 1 + 1 == 2\n")
        for number in range(YAML_FILES):
            (project / f"service{number}.yaml").write_text("image: web\nports: [80]\n")
        measure(project, "--esc-backend", "embedded")  # fails unless the plugin is installed
        pairs = [
            (measure(project), measure(project, "-p", "no:esc_harness")) for _ in range(ROUNDS)
        ]
    for index, clock in enumerate(("wall", "processor")):
        without_s = statistics.median(off[index] for _, off in pairs)
        added_s = statistics.median(on[index] - off[index] for on, off in pairs)
        print(f"{clock}: {without_s:.3f} s without the plugin, {added_s:+.3f} s with it")


if __name__ == "__main__":
    main()
