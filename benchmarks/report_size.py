"""Time, memory and size of the report at 100 and 1,000 runs, each with a full trace to read."""

import resource
import tempfile
import time
from pathlib import Path

from esc_harness import shipped
from esc_harness.backends.options import BackendOptions
from esc_harness.report import write_report
from esc_harness.runs import store
from esc_harness.runs.runner import fly_run
from esc_harness.scenario.loading import load_runs

with tempfile.TemporaryDirectory() as folder:
    out = Path(folder)
    flown = fly_run(load_runs([shipped.PAPER_SUITE])[0], BackendOptions(), out)
    for count in (100, 1000):
        copies = (flown.model_copy(update={"name": f"copy {n}"}) for n in range(count))
        store.write_results(out, copies, complete=True)
        started_s = time.process_time()
        size_mb = write_report(out).stat().st_size / 1e6
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        cpu_s = time.process_time() - started_s
        print(f"{count} runs: {cpu_s:.1f} CPU-s, {size_mb:.1f} MB page, {peak_mb:.0f} MB peak")
