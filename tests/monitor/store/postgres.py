"""A throw-away PostgreSQL server on loopback."""

import contextlib
import itertools
import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.servers.launch import reserve_port


class Postgres:
    def __init__(self, programs, folder, port):
        self.programs, self.folder, self.port = programs, folder, port
        self.password = secrets.token_hex(8)
        self.numbers = itertools.count()
        # PostgreSQL refuses to run as root.
        self.user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        (folder / "password").write_text(self.password)
        if self.user:
            shutil.chown(folder, self.user)
        self.run("initdb", "-U", "plant", "-A", "password", "--pwfile=password", "-E", "UTF8", "-N")

    def run(self, program, *arguments):
        command = [self.programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, cwd=self.folder, user=self.user, check=True, capture_output=True)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -c unix_socket_directories= -F"
        self.run("pg_ctl", "start", "-w", "-l", "log", "-o", options)

    def stop(self):
        self.run("pg_ctl", "stop", "-w", "-m", "immediate")

    def url(self, database):
        return f"postgresql://plant:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        import psycopg

        name = f"store{next(self.numbers)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


@contextlib.contextmanager
def serve():
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=""
    )
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    # Not under pytest's own folder, which the postgres user can't enter.
    # The port is held throughout, or another test could take it while the server is down.
    with (
        tempfile.TemporaryDirectory(prefix="plantwatch-postgres-") as folder,
        reserve_port() as holder,
    ):
        server = Postgres(Path(found).resolve().parent, Path(folder), holder.getsockname()[1])
        server.start()
        try:
            yield server
        finally:
            server.stop()
