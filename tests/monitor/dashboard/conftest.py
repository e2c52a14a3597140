import pytest
from playwright.sync_api import expect

from monitor.store import Store
from tests.monitor.dashboard.serving import QUICK, SLOW, chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    # Not for the session: Playwright keeps an event loop running, which other tests would trip on.
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def tab(browser):
    """One for a module's tests, so that each browser loads Streamlit and Plotly once."""
    with watched_page(browser) as opened:
        opened.set_default_timeout(QUICK)
        opened.set_default_navigation_timeout(SLOW)
        yield opened


@pytest.fixture
def page(tab):
    expect.set_options(timeout=QUICK)
    yield tab
    faults, tab.faults[:] = tab.faults[:], []
    assert faults == []


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "plant.db") as opened:
        yield opened


@pytest.fixture
def lease(store):
    with store.lease(3600) as held:
        yield held
