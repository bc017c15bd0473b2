"""The files that describe a release agree with the package."""

import re

from support.paths import ROOT

import sklearn_qccm

CHANGELOG = ROOT / "CHANGELOG.md"


def test_the_changelog_has_this_version_as_its_latest_release():
    versions = re.findall(r"^## (\S+)", CHANGELOG.read_text(encoding="utf-8"), re.MULTILINE)
    released = versions[1:] if versions[0] == "Unreleased" else versions
    assert released[0] == sklearn_qccm.__version__
