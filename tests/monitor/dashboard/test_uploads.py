"""Uploaded files."""

import pytest

from monitor.dashboard.uploads import Upload


@pytest.mark.parametrize("name", ["../../up.csv", "C:\\a\\b.csv", "..", "NUL.csv", "é" * 300, ""])
def test_an_upload_stays_in_its_own_folder_and_goes_with_it(name):
    kept = Upload.of(name, b"a,b")
    path = kept.path
    assert path.read_bytes() == b"a,b"
    assert path.resolve().parent.name.startswith("plantwatch-")
    del kept
    assert not path.parent.exists()
