"""The examples in the README and the manual work, and their links lead somewhere."""

import itertools
import re
import runpy
import shlex
import shutil
import textwrap
import tomllib
from pathlib import Path

import pytest

from monitor.config.load import configured_unit
from monitor.config.plant import load_plant
from tests.release.surface import commands

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RELEASED = sorted(Path(__file__).parent.glob("examples-*.md"))
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
FILE_COMMANDS = ("replay", "inspect", "convert", "evaluate")  # the others serve until stopped


def fences(*languages, pages=PAGES):
    for page in pages:
        found = FENCE.findall(page.read_text("utf-8"))
        for number, (language, text) in enumerate(found, start=1):
            if language in languages:
                yield f"{page.stem}-{number}", textwrap.dedent(text)


def python_examples():
    """Today's, and those of each release that the manual has since changed or dropped."""
    assert RELEASED
    places = {code: place for place, code in fences("python", pages=RELEASED + PAGES)}
    return [(place, code) for code, place in places.items()]


def example_commands():
    for place, text in fences("sh", "console", ""):
        lines = text.replace("\\\n", " ")
        for line in re.findall(r"^(?:\$ )?(?:\S*[/\\])?plantwatch (.*)", lines, re.MULTILINE):
            words = shlex.split(line.replace("\\", "/"), comments=True)
            yield place, list(itertools.takewhile(lambda word: word[:1] not in "&|<>", words))


def cases(pairs):
    found = [pytest.param(value, id=place) for place, value in pairs]
    assert found
    return found


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder with what the examples read, so that what they write litters nothing."""
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("code", cases(python_examples()))
def test_a_python_example_runs(checkout, code):
    (checkout / "example.py").write_text(code, "utf-8")
    runpy.run_path("example.py", run_name="__main__")


@pytest.mark.parametrize(
    "text",
    cases(fences("toml"))
    + cases((path.name, path.read_text("utf-8")) for path in sorted(ROOT.glob("docs/**/*.toml"))),
)
def test_a_config_example_loads(tmp_path, text):
    path = tmp_path / "plant.toml"
    path.write_text(text, "utf-8")
    units = tomllib.loads(text)["units"]
    if any("opcua" in unit for unit in units):
        assert len(load_plant(path).units) == len(units)
    for unit in units:
        assert configured_unit(path, unit.get("name")).keys() <= unit.keys()


@pytest.mark.parametrize("words", cases(example_commands()))
def test_a_command_example_parses_and_runs_if_it_has_its_files(cli, checkout, words):
    if words[0] in FILE_COMMANDS and any("sample_data/" in word for word in words):
        status, out, error = cli(*words)
        assert (status, error) == (0, "")
        assert out
    elif "--help" in words or "--version" in words:
        assert cli(*words)[0] == 0
    else:
        *_, (path, command) = (one for one in commands() if one[0] == tuple(words[: len(one[0])]))
        assert not hasattr(command, "commands"), "no such command"
        command.make_context(path[-1], words[len(path) :])


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_relative_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []
