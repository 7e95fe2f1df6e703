"""Real Chromium for tests of pages and reports: ``from tests.browser import browser, page  # noqa: F401``."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import DEADLINE_S, HOST, program

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 740}
# Far from any plant in the tests, so that a time shown in the viewer's zone is caught.
VIEWER_TIMEZONE = "Pacific/Auckland"

expect.set_options(timeout=DEADLINE_S * 1000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    """A tab that fails its test on a script error, a dialog, or any try to fetch something from outside."""
    context = browser.new_context(viewport=DESKTOP, timezone_id=VIEWER_TIMEZONE)
    context.set_default_timeout(DEADLINE_S * 1000)
    tab, faults = context.new_page(), []

    def refuse(route):
        faults.append(f"fetched {route.request.url}")
        route.abort()

    context.route(lambda url: urlsplit(url).hostname not in (None, HOST), refuse)
    tab.on("pageerror", lambda error: faults.append(f"script error: {error.stack}"))
    tab.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    tab.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    yield tab
    context.close()
    assert not faults


def open_document(page, path):
    """Open a report, and wait until its charts are drawn."""
    page.goto(path.resolve().as_uri())
    page.wait_for_selector("body[data-drawn]")


def chart(page, title):
    return page.locator("figure.chart").filter(has=page.locator("h3", has_text=title))


def plotted(page, title):
    """What a chart draws, as ``{name: [(x, y)]}``. A y of None is a gap."""
    plot = chart(page, title).locator(".js-plotly-plot")
    traces = plot.evaluate("plot => plot.data.filter(trace => trace.name).map(({name, x, y}) => [name, x, y])")
    return {name: list(zip(x, y, strict=True)) for name, x, y in traces}


def overflows(page):
    """Whether the page can be scrolled sideways."""
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
