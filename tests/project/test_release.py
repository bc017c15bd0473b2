"""The files that describe a release agree with the package."""

import re

from support.paths import ROOT

import sklearn_qccm

CHANGELOG = ROOT / "CHANGELOG.md"


def test_the_changelog_starts_with_this_version():
    versions = re.findall(r"^## (\S+)", CHANGELOG.read_text(encoding="utf-8"), re.MULTILINE)
    assert versions[0] == sklearn_qccm.__version__
