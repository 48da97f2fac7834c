"""Headless Chromium. A test that uses ``page`` also fails on a script's error or a dialog."""

import pytest

from tests.needs import program

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 180_000  # milliseconds; only a test that fails waits this long
PHONE = {"width": 390, "height": 800}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    chromium = program("chromium", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def page(browser):
    context, troubles = browser.new_context(), []
    context.set_default_timeout(PATIENCE)
    page = context.new_page()
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    yield page
    context.close()
    assert not troubles


def downloaded(page, button):
    page.wait_for_timeout(150)  # Chromium drops any download after the tenth in one second.
    with page.expect_download() as download:
        button.click()
    return download.value.path()


def sticks_out(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
