"""The Replay page's sample files."""

import pytest

from connectors.files import open_table
from connectors.simulator import Plant
from monitor.dashboard.samples import SAMPLES, write_sample


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_read_with_their_units_and_zone(name, tmp_path):
    with open_table(write_sample(name, tmp_path)) as table:
        assert table.rows == SAMPLES[name].rows
        assert table.schema.tags == Plant().schema.tags
        assert table.schema.timezone is not None
