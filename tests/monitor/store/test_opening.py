import sqlite3
import subprocess
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from connectors.errors import InputError
from monitor.config.address import parse_address
from monitor.store import Status, Store, StoreUnavailableError, migrations, tables
from monitor.store.database import Database
from monitor.store.revision import migrate
from tests.monitor.store.records import append, batch, finding, live_unit, outcome


@pytest.fixture
def bare(location):
    """The database, with no store in it."""
    database = Database(parse_address(location), 5)
    yield database
    database.engine.dispose()


def test_the_migrations_build_the_tables_as_defined(bare, location):
    with bare.write() as connection:
        migrate(connection)
        options = {"version_table": tables.VERSION_TABLE}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, tables.metadata) == []
    with Store(location, create=False) as store:
        store.publish(outcome(finding()))
        with pytest.raises(sa.exc.DBAPIError, match="append-only"), bare.write() as connection:
            connection.execute(tables.journal.delete())


def test_every_migration_is_listed_and_a_new_store_is_at_the_last(store):
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == tables.REVISIONS
    with store.database.write() as connection:
        migrate(connection)  # would fail on the first table if Alembic saw no revision


def test_opening_a_current_store_does_not_import_alembic(tmp_path):
    code = (
        "import sys; from monitor.store import Store\n"
        "Store(sys.argv[1]); Store(sys.argv[1]); assert 'alembic' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "plant.db"], check=True)


def test_many_can_create_the_same_store_at_once(location):
    together = threading.Barrier(6)

    def create(number):
        together.wait()
        with Store(location) as store:
            store.publish(outcome(fingerprint=str(number % 3)))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(create, range(6)))
    with Store(location) as store:
        assert len(store.units.replays()) == 3


def test_a_newer_store_is_refused_untouched(store, location):
    with store.database.write() as connection:
        connection.exec_driver_sql("UPDATE plantwatch_version SET version_num = '9999'")
    store.close()
    path = store.database.address.path
    before = path and path.read_bytes()
    with pytest.raises(InputError, match="newer version"):
        Store(location)
    assert before == (path and path.read_bytes())
    with store.database.read() as connection:
        assert connection.scalar(sa.text("SELECT * FROM plantwatch_version")) == "9999"


def test_another_programs_database_is_refused_untouched(bare, location):
    with bare.write() as connection:
        connection.exec_driver_sql("CREATE TABLE alarms (id integer)")
    path = bare.address.path
    before = path and path.read_bytes()
    with pytest.raises(InputError, match="another program's database"):
        Store(location)
    assert before == (path and path.read_bytes())
    with bare.read() as connection:
        assert sa.inspect(connection).get_table_names() == ["alarms"]


@pytest.mark.parametrize("content", [b"x", b"time,Flow\n" + b"1,2\n" * 500, bytes(4096)], ids=len)
def test_a_file_that_is_no_database_is_refused_untouched(tmp_path, content):
    path = tmp_path / "data.csv"
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"data\.csv is not a plantwatch store"):
        Store(path)
    assert path.read_bytes() == content
    assert list(tmp_path.iterdir()) == [path]


def test_a_bad_path_is_explained_and_nothing_is_created(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        Store(tmp_path)
    with pytest.raises(InputError, match="there is no folder"):
        Store(tmp_path / "absent" / "plant.db")
    with pytest.raises(InputError, match="there is no store"):
        Store(tmp_path / "plant.db", create=False)
    assert not list(tmp_path.iterdir())


def test_a_path_may_hold_what_a_url_would_escape(tmp_path):
    path = tmp_path / "50% a#b@ü.db"
    with Store(path), Store(f"sqlite:///{path}", create=False):
        assert sqlite3.connect(path).execute("PRAGMA journal_mode").fetchone() == ("wal",)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://plant:s3cret@127.0.0.1:{port}/postgres",
        "postgresql://plant@127.0.0.1:{port}/postgres?password=s3cret",
        "postgresql://plant:a@s3cret@127.0.0.1:{port}/postgres",
        "postgresql://plant:s3cret/postgres",
        "mysql://plant:s3cret@127.0.0.1:{port}/postgres",
        "host=127.0.0.1 port={port} password=s3cret",
    ],
)
def test_a_password_never_shows(postgres, url, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError) as refusal:
        Store(url.format(port=postgres.port))
    assert "s3cret" not in "".join(traceback.format_exception(refusal.value))


def test_a_locked_store_can_be_retried(store, location):
    with Store(location, timeout=0.05) as impatient, impatient.lease() as lease:
        unit = live_unit(lease)
        with store.database.write() as connection:
            connection.execute(tables.units.update().values(detail="held"))
            assert impatient.units.get(unit).rows == 0
            with pytest.raises(StoreUnavailableError, match="lock"):
                append(lease, unit, 0, batch(1))
        append(lease, unit, 0, batch(1))
    assert store.units.get(unit).rows == 1


def test_a_full_store_can_be_retried(tmp_path):
    with Store(tmp_path / "plant.db") as store, store.lease() as lease:
        unit = live_unit(lease)
        with store.database.connect() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count=1")  # as small as it is now
        with pytest.raises(StoreUnavailableError, match="full"):
            append(lease, unit, 0, batch(5000))
        store.database.engine.dispose()
        append(lease, unit, 0, batch(5000))
        assert len(store.samples.read(unit).batch) == 5000


def test_a_store_outlives_a_restart_of_its_server(postgres):
    with Store(postgres.new_database()) as store, store.lease() as lease:
        unit = live_unit(lease)
        postgres.stop()
        try:
            with pytest.raises(StoreUnavailableError) as failure:
                append(lease, unit, 0, batch(1))
        finally:
            postgres.start()
        assert postgres.password not in f"{failure.value} {store!r}"
        with lease.transaction() as writing:
            writing.set_status(unit, Status("normal"))
        assert store.units.get(unit).status.state == "normal"


def test_a_name_that_begins_with_a_tilde_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Store("~plant.db").close()
    assert (tmp_path / "~plant.db").is_file()


def test_a_store_whose_late_creation_failed_is_created_on_the_next_use(tmp_path):
    path = tmp_path / "plant.db"
    with Store(path, create="later") as store:
        path.mkdir()
        with pytest.raises(InputError, match="is a folder"):
            store.units.live()
        path.rmdir()
        assert store.units.live() == []
