"""Other people's programs, which tests run on loopback."""

import os
import shutil
import socket

import pytest


def program(name):
    """Skips the test without it, unless this is CI."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
