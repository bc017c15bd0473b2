"""The files that describe a release agree with the package."""

import re
from pathlib import Path

import sklearn_qccm

CHANGELOG = Path(__file__).parents[1] / "CHANGELOG.md"


def test_the_changelog_starts_with_this_version():
    versions = re.findall(r"^## (\S+)", CHANGELOG.read_text(encoding="utf-8"), re.MULTILINE)
    assert versions[0] == sklearn_qccm.__version__
