"""The wheel works outside the checkout, with nothing but the dependencies that it declares.

Nothing is downloaded: the new environment gets links to this one's copies of those dependencies.
"""

import ast
import contextlib
import os
import shutil
import socket
import subprocess
import sys
import venv
import zipfile
from importlib import metadata
from pathlib import Path

import psutil
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from playwright.sync_api import expect

from tests.monitor.dashboard.serving import Child, choose, chromium, watched_page

pytestmark = [
    pytest.mark.wheel,
    pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links and Ctrl+C"),
]

ROOT = Path(__file__).parents[2]
PACKAGES = ("connectors", "models", "monitor")
EXTRAS = ("cluster", "mqtt", "notify", "postgres")
VARIABLES = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
ORIGINS = """
import importlib.util, sys
for spec in map(importlib.util.find_spec, sys.argv[1:]):
    print(spec and spec.origin)
"""


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, env=VARIABLES, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def required(distribution, extras=()):
    return [
        one
        for one in map(Requirement, distribution.requires or ())
        if not one.marker or any(one.marker.evaluate({"extra": extra}) for extra in ("", *extras))
    ]


def closure(requirements):
    """The names of these distributions, and of all that pip would install with them."""
    seen, waiting = set(), list(requirements)
    while waiting:
        one = waiting.pop()
        if (key := (canonicalize_name(one.name), *sorted(one.extras))) not in seen:
            seen.add(key)
            waiting += required(metadata.distribution(one.name), one.extras)
    return {name for name, *_ in seen}


def described(wheel):
    (folder,) = (path for path in zipfile.Path(wheel).iterdir() if path.name.endswith(".dist-info"))
    return metadata.PathDistribution(folder)


@pytest.fixture(scope="module")
def tracked():
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    names = run("git", "ls-files", "-z", folder=ROOT).split("\0")
    return [name for name in names if (ROOT / name).is_file()]


def copied(names, folder):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def wheel(tmp_path_factory, tracked):
    source = copied(tracked, tmp_path_factory.mktemp("source"))
    out = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", out, source, folder=out)
    shutil.rmtree(source)
    (built,) = out.glob("*.whl")
    return built


def share_compiled_loops(site):
    """Spare compiling again what other tests have. numba takes only what fits the wheel's source.

    Indexes go first: another worker may be adding to them, and numba forgives missing data.
    """
    for suffix in ("nbi", "nbc"):
        cached = (path for name in PACKAGES for path in (ROOT / name).rglob(f"*.{suffix}"))
        copied([path.relative_to(ROOT) for path in cached], site)


@pytest.fixture(scope="module")
def scripts(tmp_path_factory, wheel):
    """The folder of the new environment's commands."""
    home = tmp_path_factory.mktemp("environment")
    links = tmp_path_factory.mktemp("site-packages")  # elsewhere Streamlit is in development mode
    venv.create(home, symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin" / "python")
    run(*pip, "install", "--no-deps", "--no-index", wheel, folder=home)
    for distribution in map(metadata.distribution, closure(required(described(wheel)))):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (links / top).is_symlink():
                (links / top).symlink_to(distribution.locate_file(top))
    (site,) = home.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(f"{links}\n")
    share_compiled_loops(site)
    return home / "bin"


@pytest.fixture(scope="module")
def replayed(tmp_path_factory, scripts):
    """A folder in which the sample was replayed."""
    folder = tmp_path_factory.mktemp("replayed")
    shutil.copy(ROOT / "sample_data" / "pump.csv", folder)
    outputs = ("--report", "pump.html", "--export", "alarms.xlsx")
    assert "Flow dipped" in run(
        scripts / "plantwatch", "replay", "pump.csv", *outputs, folder=folder
    )
    return folder


@pytest.fixture
def browser():
    with chromium() as browser:
        yield browser


class Installed(Child):
    def __init__(self, folder, *command):
        self._log = folder / "output.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                command, cwd=folder, env=VARIABLES, stdout=log, stderr=log
            )


def test_the_wheel_has_every_file_of_the_packages_and_no_other(wheel, tracked):
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {name for name in tracked if name.partition("/")[0] in PACKAGES}


def test_a_git_url_gives_the_same_wheel(wheel, tracked, tmp_path):
    clone = copied(tracked, tmp_path / "clone")
    author = ("-c", "user.name=test", "-c", "user.email=test@example.com")
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        run("git", *author, *words, folder=clone)
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
    run(sys.executable, "-m", "pip", "wheel", *offline, f"git+{clone.as_uri()}", folder=tmp_path)
    # The record has the hash of every other file.
    records = [described(one).read_text("RECORD") for one in (wheel, tmp_path / wheel.name)]
    assert "monitor/cli/main.py,sha256=" in records[0]
    assert sorted(records[1].splitlines()) == sorted(records[0].splitlines())


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_import_is_declared_and_those_of_extras_wait_until_needed(wheel):
    owners, undeclared = metadata.packages_distributions(), set()
    core = {canonicalize_name(one.name) for one in required(described(wheel))}
    optional = [one for one in required(described(wheel), EXTRAS) if one.marker]
    with zipfile.ZipFile(wheel) as archive:
        sources = {name: archive.read(name) for name in archive.namelist() if name.endswith(".py")}
    # An extra of a dependency, as in dask[distributed], is a distribution of that name.
    lazy = core | {canonicalize_name(name) for one in optional for name in (one.name, *one.extras)}
    for file, source in sources.items():
        tree = ast.parse(source)
        for nodes, allowed in ((tree.body, core), (ast.walk(tree), lazy)):
            for name in set(imports(nodes)) - {*PACKAGES, *sys.stdlib_module_names}:
                if not allowed & set(map(canonicalize_name, owners.get(name, ()))):
                    undeclared.add((file, name))
    assert undeclared == set()


def test_the_modules_come_from_the_wheel_and_test_tools_are_out_of_sight(scripts, wheel, tmp_path):
    hidden = ("pytest", "river", "sklearn", "distributed", "tests")
    places = run(
        scripts / "python", "-c", ORIGINS, *PACKAGES, *hidden, folder=tmp_path
    ).splitlines()
    assert all(Path(place).is_relative_to(scripts.parent) for place in places[: len(PACKAGES)])
    assert places[len(PACKAGES) :] == ["None"] * len(hidden)
    version = run(scripts / "plantwatch", "--version", folder=tmp_path)
    assert version == f"plantwatch {described(wheel).version}\n"


def test_replay_writes_its_report_and_export(replayed):
    assert "Flow dipped" in (replayed / "pump.html").read_text("utf-8")
    with zipfile.ZipFile(replayed / "alarms.xlsx") as workbook:
        assert b"Flow dipped" in workbook.read("xl/sharedStrings.xml")


def test_the_dashboard_shows_the_replay(scripts, replayed, browser):
    with Installed(replayed, scripts / "plantwatch", "dashboard", "--port", "0") as dashboard:
        with watched_page(browser) as page:
            page.goto(dashboard.url + "/?unit=1")
            expect(page.get_by_text("Flow dipped").first).to_be_visible()
        assert dashboard.interrupt() == 0


def test_the_demo_has_history_alarms_takes_a_fault_and_leaves_nothing(scripts, tmp_path, browser):
    scratch = tmp_path / "temporary"
    scratch.mkdir()
    with contextlib.ExitStack() as stack:
        page = stack.enter_context(watched_page(browser))
        with contextlib.suppress(OSError):  # then something else has the usual port
            stack.enter_context(socket.create_server(("127.0.0.1", 8501)))
        command = ("monitor", "demo", "--no-browser")
        demo = Child(
            tmp_path, *command, python=scripts / "python", PYTHONPATH="", TMPDIR=str(scratch)
        )
        stack.enter_context(demo)
        assert not demo.url.endswith(":8501")
        page.goto(demo.url)
        expect(page.locator(".card")).to_have_count(7)
        turbine = page.locator(".card", has_text="Wind turbine").locator(".story a")
        expect(turbine).to_contain_text("Gearbox bearing")
        listed = page.locator("a.item:not([href*='page=watched'])", has_text="Cooling pump")
        expect(listed.last).to_contain_text("Cleared")

        choose(page, "Unit", "Transfer pump")
        choose(page, "Tag", "Pressure")
        page.get_by_role("button", name="Inject the fault").click()
        for unit, tag in (("Transfer pump", "Pressure"), ("Feed pump A", "Flow")):
            expect(page.locator(".card", has_text=unit).locator(".story a")).to_contain_text(tag)

        process = psutil.Process(demo.process.pid)
        assert {one.laddr.ip for one in process.net_connections()} == {"127.0.0.1"}
        assert process.children(recursive=True) == []
        assert list(scratch.glob("plantwatch-demo-*"))
        assert demo.interrupt() == 0
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["output.log", "temporary"]
