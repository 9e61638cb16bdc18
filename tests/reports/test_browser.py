"""The report in a real Chromium."""

import pytest

from tests.browser import browser_page
from tests.reports.support import MARKUP

_FAULTS = """() => ({
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    broken: [...document.images].filter(image => !image.naturalWidth).length,
    scripts: document.scripts.length,
    empty: [...document.querySelectorAll('.frame svg')].filter(svg => !svg.getBBox().width).length,
})"""


@pytest.fixture(scope="module")
def browser():
    with browser_page() as opened:
        yield opened


def test_every_page_fits_a_phone_and_asks_for_nothing(reported, browser):
    page, remote = browser
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.set_viewport_size({"width": 360, "height": 740})
    files = sorted(file for file in reported.report.parent.iterdir() if file.name != "explore.html")
    for file in files:
        page.goto(file.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
        assert page.evaluate(_FAULTS) == {"overflow": 0, "broken": 0, "scripts": 0, "empty": 0}, file.name
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri() for file in files]
    assert not remote and not complaints


def test_a_reader_goes_from_the_map_to_a_state_and_on_to_the_checks(reported, browser):
    page, _ = browser
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto(reported.report.as_uri())
    page.get_by_title("California: −2.0").click()
    assert page.inner_text("h1") == "California"
    page.get_by_text("The latest values as a table").click()
    assert page.get_by_role("cell", name="−3.00 to −1.00").is_visible()
    page.get_by_role("link", name="Quality", exact=True).click()
    assert page.get_by_text(f"A gap in {MARKUP}.").first.is_visible()
