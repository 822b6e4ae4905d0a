import shutil

import pytest

from stack.process import NotInstalled
from tests.desk.server import desk_server
from tests.servers import installed

_QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
_QUIET += ["--disable-component-update", "--disable-sync"]
_PATIENCE_MS = 60_000


@pytest.fixture
def products(tmp_path):
    (folder := tmp_path / "products").mkdir()
    return folder


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'eyewall.db'}"


@pytest.fixture
def desk(sqlite_url, products):
    with desk_server(sqlite_url, products_url=products) as started:
        yield started


# Playwright holds this thread's event loop while it runs, so it must not outlast a module.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    with installed():
        program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
        if program is None:
            raise NotInstalled("the desk's tests need Chromium on PATH: apt-get install chromium")
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@pytest.fixture
def page(browser):
    """Any script error, breach of the page's policy or request to another host fails the test."""
    faults = []
    with browser.new_context(viewport={"width": 1920, "height": 1080}, timezone_id="Asia/Kathmandu") as context:
        context.set_default_timeout(_PATIENCE_MS)
        opened = context.new_page()
        opened.requested = []
        opened.on("pageerror", lambda error: faults.append(error.stack))
        opened.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        opened.on("request", lambda request: opened.requested.append(request.url))
        yield opened
    assert faults == []
    assert all(url.startswith(("http://127.0.0.1:", "blob:http://127.0.0.1:", "data:")) for url in opened.requested)
