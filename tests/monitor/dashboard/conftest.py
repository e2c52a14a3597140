import pytest

from monitor.store import Store
from tests.monitor.dashboard.serving import chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    # Not for the session: Playwright keeps an event loop running, which other tests would trip on.
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(browser):
    with watched_page(browser) as opened:
        yield opened


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "plant.db") as opened:
        yield opened


@pytest.fixture
def lease(store):
    with store.lease(3600) as held:
        yield held
