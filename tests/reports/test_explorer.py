"""The explorer page in a real Chromium, and `cyclescope chart`."""

import csv
import re
from urllib.parse import parse_qs, urlencode, urlsplit
from xml.etree import ElementTree

import pytest

from cyclescope.reports.explorer import library
from cyclescope.reports.site import write_report
from cyclescope.warehouse import results
from cyclescope.warehouse.home import Home
from tests.browser import browser_page
from tests.flows.support import run_command
from tests.reports.support import MARKUP, STATES, add, add_index, publishing

TEXT = f"=1+1 </script><!-- {MARKUP} ' + datum.x + \"\\ $& ü"
NAMES = {"a&b=#1": TEXT, "__proto__": "image", "by": "Bavaria\x0b", "BY": "W" * 80}
PNG = b"\x89PNG"


@pytest.fixture(scope="module")
def explored(tmp_path_factory):
    """Simulated and quick. California plunges in April 2020, Nevada is withheld, Texas ends thin, New York is stale."""
    home = Home(tmp_path_factory.mktemp("explored"))
    with publishing(home, simulated=True) as connection:
        add_index(connection, "state_weekly", STATES | {"WY": None}, quick=True)
        connection.execute("update marts.indices set value = -40 where entity = 'CA' and date = '2020-04-18'")
        connection.execute("update marts.indices set thin = entity = 'TX' and date > '2024-12-01'")
        add(connection, "withheld", [{"index_name": "state_weekly", "entity": "NV", "reason": "no cycle"}])
        results.mark_failed(connection, "state_weekly", "NY", "It broke.")
        own = {"level": "region", "frequency": "monthly", "periods": 24, "names": NAMES, "title": TEXT, "unit": TEXT}
        add_index(connection, "own", dict.fromkeys(NAMES, 1.0), **own)
        add_index(connection, "single", {"US": 1.0}, level="national", periods=9)
    write_report(home)
    return home


@pytest.fixture(scope="module")
def browser():
    with browser_page() as (page, remote):
        complaints = []
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.set_default_timeout(60_000)
        page.on("dialog", lambda dialog: complaints.append(dialog.message))
        yield page, remote, complaints


@pytest.fixture
def page(browser):
    page, remote, complaints = browser
    page.set_viewport_size({"width": 1280, "height": 1000})
    yield page
    assert not remote and not complaints


def address(home, **chosen):
    return f"{home.report.with_name('explore.html').as_uri()}#{urlencode(chosen, doseq=True)}"


def words(svg):
    lines = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return " ".join(piece for line in lines for piece in line.itertext())


def saved(page, figure, kind):
    with page.expect_download() as download:
        page.locator(figure).get_by_role("button", name=kind).click()
    return download.value.path().read_bytes()


def table(page, figure):
    return list(csv.DictReader(saved(page, figure, "CSV").decode().splitlines()))


def test_a_reader_comes_from_a_state_chooses_and_returns_by_the_address(explored, page):
    page.goto(explored.report.with_name("state.CA.html").as_uri())
    page.get_by_role("link", name="Explore").click()
    page.locator("#map [aria-label^='Texas']").click()
    page.locator("summary:visible").click()
    page.get_by_role("checkbox", name="United States").uncheck()
    page.get_by_role("textbox", name="From").fill("2024-11-01")
    page.get_by_role("slider").fill("14")
    chosen = {"index": ["state_weekly"], "entity": ["CA", "TX"], "start": ["2024-11-01"], "date": ["2020-04-18"]}
    assert parse_qs(urlsplit(page.url).fragment) == chosen
    page.locator("#map [aria-label^='California: −40.00']").wait_for()
    page.locator("#lines").get_by_text("Dashed").wait_for()
    before = words(saved(page, "#lines", "SVG"))

    page.reload()
    page.locator("#map [aria-label^='California: −40.00']").wait_for()
    assert words(saved(page, "#lines", "SVG")) == before and "SIMULATED" in before and "United" not in before
    page.locator("#lines .role-mark.mark-rule").last.locator("line").last.hover(force=True)
    tooltip = "Dec 28, 2024\nCalifornia: −2.00 (−3.00 to −1.00)\nTexas: +1.50 (+0.50 to +2.50), thin"
    assert page.inner_text("#vg-tooltip-element.visible") == tooltip
    rows = table(page, "#lines")
    assert len(rows) == 18 and "SIMULATED" in rows[0]["notes"] and "--quick" in rows[0]["notes"]
    assert [rows[-1][key] for key in ("name", "date", "value", "caution")] == ["Texas", "2024-12-28", "1.5", "thin"]
    assert {row["entity"]: row["caution"] for row in table(page, "#map")} == dict.fromkeys(STATES, "") | {
        "NV": "withheld"
    }
    assert saved(page, "#map", "PNG").startswith(PNG)


def test_users_text_stays_text_on_a_phone(explored, page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(address(explored, index="single", entity=MARKUP, start=MARKUP, title=MARKUP))
    page.locator("#lines svg").wait_for()
    assert MARKUP in page.inner_text("#unknown") and not page.is_visible("#map")
    page.locator("select").select_option("own")
    page.locator("#map [aria-label^='image']").click()
    page.locator("#lines .role-legend").get_by_text("image").wait_for()
    assert parse_qs(urlsplit(page.url).fragment)["entity"] == ["__proto__", "a&b=#1"]
    assert TEXT in words(saved(page, "#lines", "SVG"))
    assert [table(page, "#lines")[-1][key] for key in ("entity", "name", "unit")] == ["a&b=#1", *2 * [f"'{TEXT}"]]
    assert page.evaluate("[document.images.length, document.documentElement.scrollWidth]") == [0, 360]


def test_the_script_is_made_once_and_the_report_outlives_a_failure_to_make_it(home, monkeypatch):
    def broken():
        raise OSError("No bundle")

    with publishing(home) as connection:
        add_index(connection, "state_weekly", {"CA": 1.0}, periods=3)
    write_report(home)
    monkeypatch.setattr(library, "_made_apart", broken)
    for version, is_drawn in ((library.version, True), (lambda _: "99", False)):
        monkeypatch.setattr(library, "version", version)
        write_report(home)
        html = home.report.with_name("explore.html").read_text(encoding="utf-8")
        assert ("<script" in html, "No bundle" in html) == (is_drawn, not is_drawn)


def chart(home, file, *arguments):
    finished = run_command("chart", *arguments, "--home", home.root, "--to", file)
    assert (finished.status, finished.out.strip()) == (0, str(file)), finished.err
    return words(file.read_bytes()), file.read_text(encoding="utf-8")


def lowest_tick(svg):
    return min(float(tick.replace("−", "-")) for tick in re.findall(r">(−?\d{1,2}(?:\.\d)?)</text>", svg))


def test_a_chart_says_what_it_shows_and_2020_does_not_set_its_axis(explored, tmp_path):
    asked = ["state_weekly", "--entities", "CA,NV,NY", "--start", "2019", "--end", "2023"]
    said, svg = chart(explored, tmp_path / "a.svg", *asked)
    assert "California Nevada (withheld) New York (stale)" in said and "The state index Points" in said
    assert "SIMULATED DATA" in said and "Not for publication" in said and "Dashed:" in said
    assert "Source: Cyclescope" in said and "week ending Dec 30, 2023. Estimated Jan 2, 2025." in said
    assert "range from −40.00" in said and lowest_tick(svg) > -7
    solid = [path for path in re.findall(r'<path[^>]*stroke="(#e69f00|#009e73)"([^>]*)>', svg) if "dash" not in path[1]]
    assert [colour for colour, rest in solid if 'stroke-width="1.4"' in rest] == ["#009e73"]  # New York, not Nevada
    said, svg = chart(explored, tmp_path / "a.svg", *asked, "--full-range", "--title", TEXT)
    assert TEXT in said and "is cut" not in said and lowest_tick(svg) == -40


def test_a_map_colours_no_doubtful_value(explored, tmp_path):
    said, svg = chart(explored, tmp_path / "a.svg", "state_weekly", "--map", "--date", "2024")
    assert "in the week ending Dec 28, 2024" in said and "NY*" in said and "−2.0 (−0.5) +0.8 (+1.5)" in said
    assert len(re.findall(r'<path[^>]* fill="#\w{6}"', svg.split("role-mark")[1])) == 3
    said, svg = chart(explored, tmp_path / "a.svg", "own", "--map")
    assert TEXT in said and "Bavaria" in said and "<script" not in svg and "--quick" not in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["state_weakly"], "Did you mean state_weekly?"),
        (["state_weekly", "--to", "a.jpg"], "not the name of a .png or .svg"),
        (["state_weekly", "--entities", "WY"], "no values for WY"),
        (["state_weekly", "--end", "2001"], "They run from 2020-01-11 to"),
        (["state_weekly", "--map", "--date", "2001"], "no values before 2020-01-11"),
        (["state_weekly", "--date", "2021"], "--date goes with --map"),
        (["single", "--map"], "two entities or more"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_drawn(explored, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    finished = run_command("chart", *arguments, "--home", explored.root)
    assert finished.status == 1 and message in finished.err and not list(tmp_path.iterdir())
