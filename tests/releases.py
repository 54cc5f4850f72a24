"""The releases whose files and interfaces are kept in `format1/`."""

from pathlib import Path

import pytest

FIRST, SECOND = "43b5299", "dfb0cb7"
_FORMAT_1 = Path(__file__).with_name("format1")
FOLDERS = {FIRST: _FORMAT_1, SECOND: _FORMAT_1 / SECOND}

of_each_release = pytest.mark.parametrize("release", FOLDERS)
of_the_second_release = pytest.mark.parametrize("release", [SECOND])
