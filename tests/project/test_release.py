"""The files that describe a release agree with the package."""

import re

from support.paths import ROOT

import sklearn_qccm

CHANGELOG = ROOT / "CHANGELOG.md"


def test_the_changelog_starts_with_this_version():
    versions = re.findall(r"^## (\S+)", CHANGELOG.read_text(encoding="utf-8"), re.MULTILINE)
    assert versions[0] == sklearn_qccm.__version__


def test_the_citation_has_the_version_and_date_of_the_changelog():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    fields = dict(re.findall(r"^([\w-]+): (.+)", citation, re.MULTILINE))
    assert fields["version"] == sklearn_qccm.__version__
    heading = f"## {fields['version']} ({fields['date-released']})"
    assert heading in CHANGELOG.read_text(encoding="utf-8").splitlines()
