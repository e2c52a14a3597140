import struct
import time
import tomllib
from math import nan

import numpy as np
import pytest

from connectors.batch import SECOND, Tag
from connectors.errors import InputError
from connectors.opcua.browse import browse
from connectors.opcua.source import Endpoint, is_node, member_text, parse_member, parse_node
from monitor.config.opcua import OpcuaSettings
from monitor.config.values import parse_duration


@pytest.mark.parametrize("member", [(), (3,), ("a", 0, 1, "b c"), (2, "x.[];%41", "\udcf6")])
def test_a_member_is_read_as_it_was_written_and_leaves_the_name_alone(member):
    text = member_text(member, 'ns=3;s="DB".a[2]').encode().decode()
    assert is_node(text)
    assert (parse_member(text), parse_node(text)) == (member, (3, '"DB".a[2]'))


@pytest.mark.parametrize("member", ["", "[-1]", "[]", "a..b", ".a", "a.", "[0]a", "[1", "[1:2]"])
def test_a_malformed_member_is_refused(member):
    with pytest.raises(InputError, match="names no member"):
        parse_node(f"member={member};ns=2;s=Zones")


@pytest.mark.parametrize("server", ["asyncua", "opcua"], indirect=True)
def test_elements_are_watched_and_mistakes_are_named(server, named, source, watch):
    zones = server.add(named("Zones"), [1.0, 2.0], unit="°C")
    tags = {member: f"member={member};{zones}" for member in ("[1]", "[0]", "[2]", "Speed")}
    tags |= {"whole": zones, "plain": f"member=[0];{server.add(named('Flow'))}"}
    units = watch(source(server, tags), source(server, tags, poll=True))
    for unit in units:
        unit.shows(2, 1, nan, nan, nan, nan)
        assert unit.feed.schema.tags[0] == Tag("[1]", "°C")
        causes = ["no element 2", "no field 'Speed'", "name an element", "is no array"]
        assert all(map(str.__contains__, unit.status.tags.values(), causes))
    server.set(named("Zones"), [1.0, 5.0, 6.0])
    for unit in units:
        unit.shows(5, 1, 6, nan, nan, nan)
    server.set(named("Zones"), [7.0, 8.0, 9.0], status="BadSensorFailure")
    for unit in units:
        unit.shows(*[nan] * 6)
        assert "BadSensorFailure" in unit.status.tags["[0]"]


@pytest.mark.parametrize("server", ["asyncua", "node"], indirect=True)
def test_browse_writes_fields_that_are_watched_with_their_states(
    server, named, cli, tmp_path, watch
):
    name = named("Drive") + "!"
    server.add_drive(name, 1.5)
    assert cli("browse", server.url, "--match", name)[0] == 0
    (unit,) = tomllib.loads((tmp_path / "plant.toml").read_text("utf-8"))["units"]
    watched = watch(OpcuaSettings(**unit["opcua"]).source(parse_duration("100ms"), tmp_path))
    watched.shows(1, 1, 1.5, 20, 1.5)
    assert watched.feed.schema.tags == (
        Tag(f"{name}.Running", states=("False", "True")),
        Tag(f"{name}.Mode", states=("Off", "Auto")),
        *(Tag(f"{name}.{field}") for field in ("Motor.Speed", "Zones[0]", "Zones[1]")),
    )
    server.add_drive(name, 2.5)
    watched.shows(1, 1, 2.5, 20, 2.5)


def test_members_share_one_item_and_have_history_and_results_of_their_own(
    quirky, named, source, watch
):
    name, first = named("Zones"), int(time.time() * 10) - 20
    node = quirky.add(name, [0.0, 0.0])
    quirky.set(name, [0.0, 0.0], at=(first - 1) / 10)
    quirky.record(name)
    for at in range(1, 4):
        quirky.set(name, [float(at), 7.0], at=(first + at) / 10)
    quirky.misbehave("log_requests")
    tags = {"zone": f"member=[0];{node}", "lab": f"member=[1];{node}"}
    unit = watch(source(quirky, tags, sparse=frozenset({"lab"}), resume_after=first * SECOND // 10))
    unit.up_to_now()
    assert list(unit.values[:3, 0]) == [1, 2, 3]
    for values in ([4.0, 7.0], [5.0, 8.0]):
        quirky.set(name, values)
        unit.until(lambda values=values: values[0] in unit.values)
    assert list(unit.values[~np.isnan(unit.values[:, 1]), 1]) == [7, 8]
    assert len(quirky.misbehave("requests")["sampling"]) == 1


@pytest.mark.parametrize(
    ("kind", "fields", "body", "expected"),
    [
        (
            "StructureWithOptionalFields",
            [("A", "Int16", -1, True), ("B", "Duration", -1, False), ("C", "Byte", -1, True)],
            struct.pack("<IdB", 0b10, 2.5, 9),
            {"B": 2.5, "C": 9},
        ),
        (
            "Union",
            [("A", "Int16", -1, False), ("B", "Float", -1, False)],
            struct.pack("<If", 2, 0.5),
            {"B": 0.5},
        ),
        (
            "Structure",
            [("M", "Byte", 2, True), ("None", "Int32", 1, True), ("R", "Range", -1, True)],
            struct.pack("<3i2Bi2d", 2, 2, 1, 5, 6, -1, 0, 100),
            {"M[0][0]": 5, "M[1][0]": 6, "R.Low": 0, "R.High": 100},
        ),
        (
            "StructureWithSubtypedValues",
            [("N", "Number", -1, True), ("K", "Int16", -1, False)],
            struct.pack("<Bih", 6, -4, 3),
            {"N": -4, "K": 3},
        ),
        ("Structure", [("A", "Int32", 1, False)], struct.pack("<2i", 2**30, 1), {}),
    ],
    ids=["optional", "union", "matrix", "subtyped", "cut short"],
)
def test_every_kind_of_structure_is_decoded(quirky, named, kind, fields, body, expected):
    name = named("Raw") + "!"
    quirky.misbehave("raw_structure", name, kind, fields, body.hex())
    listing = browse(Endpoint(quirky.url), match=name)
    assert {one.name.removeprefix(f"{name}."): one.value for one in listing.variables} == expected
    assert listing.skipped == (not expected)


def test_a_structure_that_gains_a_field_is_learned_anew_and_never_misread(
    quirky, named, source, watch
):
    speed, load = ("Speed", "Float", -1, False), ("Load", "Float", -1, False)
    name = named("Raw")
    quirky.misbehave("raw_structure", name, "Structure", [speed], struct.pack("<f", 1).hex())
    tags = {"speed": f"member=Speed;{quirky.node(name)}"}
    units = watch(*(source(quirky, tags, timeout=0.6, poll=poll) for poll in (False, True)))
    for unit in units:
        unit.shows(1)
    body = struct.pack("<2f", 666, 2).hex()
    quirky.misbehave("raw_structure", name, "Structure", [load, speed], body)
    for unit in units:
        unit.shows(2)
        assert 666 not in unit.values
