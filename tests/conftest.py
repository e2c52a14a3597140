import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from monitor.cli.main import main

# Test workers and the servers that they start already fill the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As the command line does. Collections took half of the time to start an OPC UA server.
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Quick files go last, so that no worker is left with a slow one while the others idle."""
    items.sort(key=lambda item: item.nodeid.startswith(("tests/connectors/files", "tests/models")))


@pytest.fixture(scope="session")
def shared():
    """The folder of public data, which is no part of the project."""
    folder = Path(os.environ.get("PLANTWATCH_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the public data is absent; set PLANTWATCH_SHARED to its folder")
    return folder


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in an empty folder; gives its exit status, standard output and error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return run
