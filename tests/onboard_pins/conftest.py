"""The exact defaults, constants and wording of `esc_onboard`, as the manual gives them.

A lab may change any of these, so they are no part of the gate, and this folder does not ship.
Each file builds on its namesake in tests/onboard/, which holds the same code to what is safe.
"""

from onboard import conftest

endless_loops_fail = conftest.endless_loops_fail
