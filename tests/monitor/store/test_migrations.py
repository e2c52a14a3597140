"""A store at an earlier revision, in each database."""

import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from monitor.config.address import parse_address
from monitor.store import Store
from monitor.store.database import Database

EMPTY = {str: "", int: 0, float: 0.0, bool: False}


def insert(connection, name, **values):
    """A row with something in every column that needs it."""
    table = sa.Table(name, sa.MetaData(), autoload_with=connection)
    needed = {
        column.name: [] if isinstance(column.type, sa.JSON) else EMPTY[column.type.python_type]
        for column in table.c
        if not (column.nullable or column.primary_key)
    }
    connection.execute(table.insert(), needed | values)


def test_old_alarms_get_their_first_sentence_and_mark_what_was_accepted_unseen(location):
    database = Database(parse_address(location), 5)
    with database.write() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", "monitor.store:migrations")
        command.upgrade(config, "0001")
        for preset in ("plant", "paper"):
            insert(connection, "units", identity=preset, settings={"preset": preset})
        ended = {"kind": "process", "message": "Last", "cleared_row": 9, "cleared_by": "accept"}
        for key, unit in (("unseen", 1), ("asked for", 1), ("expired", 2)):
            insert(connection, "alarms", unit_id=unit, key=key, **ended)
        for action, text in (("note", "A note"), ("raised", "First"), ("raised", "Again")):
            insert(connection, "journal", unit_id=1, alarm_id=1, action=action, text=text)
        insert(connection, "commands", unit_id=1, alarm_id=2, action="accept")
    database.engine.dispose()
    with Store(location, create=False) as store:
        found = [store.alarms.get(number) for number in (1, 2, 3)]
    assert [alarm.first_message for alarm in found] == ["First", "Last", "Last"]
    assert [alarm.marks_changed for alarm in found] == [True, False, False]
    assert {(alarm.actual, alarm.series_id, alarm.occurrence) for alarm in found} == {
        (None, None, 1)
    }
