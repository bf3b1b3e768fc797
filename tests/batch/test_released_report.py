"""The JSON report has every key that a release's has."""

from tests.support.releases import breaks
from tools import interface


def test_no_key_is_lost(command, tmp_path):
    assert breaks(interface.report_entries(tmp_path), "report ") == []
