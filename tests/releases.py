"""The releases whose files and interfaces are kept in `format1/`."""

from pathlib import Path

import pytest

FIRST, SECOND, THIRD = "43b5299", "dfb0cb7", "0.2.0"
_FORMAT_1 = Path(__file__).with_name("format1")
FOLDERS = {FIRST: _FORMAT_1, SECOND: _FORMAT_1 / SECOND, THIRD: _FORMAT_1 / THIRD}

of_each_release = pytest.mark.parametrize("release", FOLDERS)
of_the_second_release = pytest.mark.parametrize("release", [SECOND])
of_the_third_release = pytest.mark.parametrize("release", [THIRD])
