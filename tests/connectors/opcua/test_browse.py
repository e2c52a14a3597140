import tomllib
import uuid

import pytest

from connectors.opcua.browse import browse
from connectors.opcua.source import Endpoint, node_text, parse_node
from monitor.config.opcua import OpcuaSettings
from monitor.config.plant import load_plant
from monitor.config.values import parse_duration
from tests.servers.launch import reserve_port


def test_the_written_config_reads_tags_with_hostile_names(server, named, cli, tmp_path, watch):
    mark = named("browsed") + "."
    names = [f'{mark}a"b\\c', f"{mark}x\n[[units]]\x1b[31m", f"{mark}Größe;s=1", f"{mark}x\t"]
    for at, name in enumerate(names):
        server.add(name, float(at), unit="m³/h")
    server.add(f"{mark}x", 4.0)
    server.add(f"{mark}text", "A-17", type="String")

    status, shown, _ = cli("browse", server.url, "--match", mark)
    assert status == 0
    assert "2 m³/h" in shown
    assert "numbers: 1" in shown
    assert "\x1b" not in shown
    (unit,) = tomllib.loads((tmp_path / "plant.toml").read_text("utf-8"))["units"]
    assert (unit["name"], unit["period"]) == ("Plant", "1s")
    settings = OpcuaSettings(**unit["opcua"])
    assert list(settings.tags.values()) == [server.node(name) for name in [*names, f"{mark}x"]]
    watch(settings.source(parse_duration("100ms"), tmp_path)).shows(0, 1, 2, 3, 4)


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_an_existing_config_is_never_overwritten(server, named, cli, tmp_path):
    server.add(named("Flow"))
    (tmp_path / "plant.toml").write_text("# mine")
    assert "left as it is" in cli("browse", server.url)[1]
    assert cli("browse", server.url, "--output", "plant.toml")[0] == 2
    assert (tmp_path / "plant.toml").read_text() == "# mine"


def test_a_server_that_is_down_is_one_message(cli):
    with reserve_port() as holder:
        status, _, error = cli("browse", f"opc.tcp://127.0.0.1:{holder.getsockname()[1]}")
    assert (status, error.count("\n")) == (2, 1)
    assert "check that the server runs" in error


def test_ids_and_names_that_are_not_utf8_give_a_config_that_works(
    quirky, named, cli, tmp_path, watch
):
    def latin(text):
        return text.encode("latin-1").decode(errors="surrogateescape")

    mark = named("latin") + "."
    quirky.add(latin(f"{mark}Größe 5%41"), 1.0, unit=latin("°C"))
    quirky.add(f"{mark}5%41", 2.0)
    status, shown, _ = cli("browse", quirky.url, "--match", mark)
    assert (status, "1 °C" in shown) == (0, True)
    (unit,) = tomllib.loads((tmp_path / "plant.toml").read_text("utf-8"))["units"]
    settings = OpcuaSettings(**unit["opcua"])
    assert settings.tags[f"{mark}Größe 5%41"].endswith(f";s%={mark}Gr%F6%DFe 5%2541")
    watch(settings.source(parse_duration("100ms"), tmp_path)).shows(1, 2)


@pytest.mark.parametrize("namespace", [7, "urn:a;b%3B\udce4"])
@pytest.mark.parametrize("identifier", [5, "a;s%=%41", "\udcff%41ü", b"\0\xff", uuid.UUID(int=9)])
def test_every_kind_of_node_id_is_read_as_it_was_written(namespace, identifier):
    assert parse_node(node_text(namespace, identifier).encode().decode()) == (namespace, identifier)


def test_what_the_server_refuses_to_list_is_named(quirky, named, cli, source, watch):
    quirky.misbehave("folder", named("Locked"), 2, 0)
    flow = quirky.add(named("Flow"), 1.0, unit="l/min")
    for name in ("Locked", "Flow"):
        quirky.misbehave("refuse_browsing", named(name), "BadUserAccessDenied")
    status, shown, _ = cli("browse", quirky.url, "--match", named("Flow"))
    assert status == 0
    assert f"missing from {named('Locked')}: the server answered BadUserAccessDenied" in shown
    status, _, error = cli("browse", quirky.url, "--under", quirky.node("Nothing"))
    assert (status, "(BadNodeIdInvalid); check --under" in error) == (2, True)

    unit = watch(source(quirky, {"flow": flow}))
    unit.shows(1)
    assert "such as 'flow', so they lack units" in unit.status.notes[0]


def test_a_continuation_point_that_was_taken_back_loses_no_tag(quirky, named):
    for name in ("A", "B"):
        quirky.misbehave("folder", named(f"Paged{name}"), 30, 0)
    quirky.misbehave("pages", 20)
    listing = browse(Endpoint(quirky.url), match=f"{named('Paged?')}/*")
    assert (len(listing.variables), listing.refused) == (60, {})

    quirky.misbehave("pages", 10, "BadOutOfMemory")
    listing = browse(Endpoint(quirky.url), quirky.node(named("PagedA")))
    assert (len(listing.variables), listing.refused) == (
        10,
        {"the starting node": "BadOutOfMemory"},
    )


@pytest.mark.parametrize("server", ["asyncua"], indirect=True)
def test_roles_come_from_types_and_units(server, named, cli, tmp_path):
    mark = named("roles") + "."
    for name, unit in {"a": "kW·h", "b": "°", "c": "°C", "d": "m³/h"}.items():
        server.add(mark + name, 1.0, unit=unit)
    server.add(mark + "e", True, type="Boolean")
    shown = cli("browse", server.url, "--match", mark)[1]
    (unit,) = load_plant(tmp_path / "plant.toml").units
    assert list(unit.roles.values()) == ["counter", "angle", "state"]
    assert [tag[-1] for tag in unit.roles] == ["a", "b", "e"]
    assert "1 kW·h counter" in " ".join(shown.split())
