import shutil
import tarfile

import pytest

from esc_harness import metric
from releases import FIRST, FOLDERS

# Their scenarios are inputs, not tests.
collect_ignore = [str(folder / "written") for folder in FOLDERS.values()]


@pytest.fixture
def release():
    """Whose files a test gets, unless it is parametrised over `release`."""
    return FIRST


@pytest.fixture
def written(release, tmp_path, monkeypatch):
    """A copy of the files with the archives unpacked, as the working folder."""
    folder = shutil.copytree(FOLDERS[release] / "written", tmp_path / "written")
    for path in folder.glob("*.tar.xz"):
        with tarfile.open(path) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder)
    monkeypatch.chdir(folder)
    # A metric that these files declare must not reach other tests.
    monkeypatch.setattr(metric, "_declared", {})
    return folder
