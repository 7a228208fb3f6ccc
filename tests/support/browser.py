"""Headless Chromium, for the tests that look at a page as a reader's browser does."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


@contextmanager
def open_browser(width=1200, height=900):
    """A Playwright page in the Chromium that is on PATH. Without one, the test is skipped."""
    executable = next(filter(None, map(shutil.which, _NAMES)), None)
    if executable is None:
        pytest.skip("there is no chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        try:
            yield browser.new_page(viewport={"width": width, "height": height})
        finally:
            browser.close()
