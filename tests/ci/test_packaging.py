"""The wheel can be built from what the Dockerfile copies, and from the sdist. No image is built."""

import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "ci" / "Dockerfile").read_text().replace("\\\n", " ")


def build(target, source, out):
    command = [sys.executable, "-m", "hatchling", "build", "--target", target, "--directory", out]
    done = subprocess.run(command, cwd=source, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    (built,) = out.iterdir()
    return built


def wheel_from(source, out):
    """Each file's checksum, by its name."""
    with zipfile.ZipFile(build("wheel", source, out)) as wheel:
        return {file.filename: file.CRC for file in wheel.infolist()}


@pytest.fixture(scope="module")
def whole_wheel(tmp_path_factory):
    return wheel_from(ROOT, tmp_path_factory.mktemp("whole"))


def copy_as_docker_does(instructions, image):
    """Of a folder, the contents are copied. A file goes into a target that ends in a slash."""
    for line in re.findall(r"^COPY (.*)", instructions, re.MULTILINE):
        *sources, target = (word for word in shlex.split(line) if not word.startswith("--"))
        place = image / target.lstrip("/")
        for source in (ROOT / name for name in sources):
            if source.is_dir():
                shutil.copytree(source, place, dirs_exist_ok=True)
            else:
                file = place / source.name if target.endswith("/") else place
                file.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source, file)


def test_what_the_dockerfile_copies_builds_the_whole_wheel(tmp_path, whole_wheel):
    install = re.search(r"pip install (?:--\S+ )*/(\S+)", DOCKERFILE)
    copy_as_docker_does(DOCKERFILE[: install.start()], tmp_path / "image")
    assert wheel_from(tmp_path / "image" / install[1], tmp_path / "out") == whole_wheel


def test_the_sdist_builds_the_whole_wheel(tmp_path, whole_wheel):
    with tarfile.open(build("sdist", ROOT, tmp_path / "sdist")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "unpacked")
    (source,) = (tmp_path / "unpacked").iterdir()
    assert wheel_from(source, tmp_path / "out") == whole_wheel
