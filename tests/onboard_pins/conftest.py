"""The exact defaults, constants and wording of `esc_onboard`, as the manual gives them.

A lab may change any of these, so they are no part of the gate, and this folder does not ship.
tests/onboard/ proves how the code behaves. No test here repeats one of those.
"""

from onboard import conftest

endless_loops_fail = conftest.endless_loops_fail
