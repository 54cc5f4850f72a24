"""The files of a release agree with the package."""

import re
from pathlib import Path

import yaml

import esc_harness

ROOT = Path(__file__).parents[2]


def test_the_citation_and_the_changelog_name_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    newest = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.M)
    assert citation["version"] == newest[1] == esc_harness.__version__
