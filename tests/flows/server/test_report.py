from contextlib import closing
from datetime import date
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from cyclescope.catalog.errors import InputError
from cyclescope.flows.server.report import report_link, serving_report
from cyclescope.warehouse.home import Home


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    root = tmp_path_factory.mktemp("a home")
    for name in ("report/index.html", "report/notes.csv", "as-of/2020-04-15/report/index.html", "cache/page.html"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(name)
    (root / "warehouse.duckdb").write_text("private")
    (root / "report" / "link.html").symlink_to(root / "warehouse.duckdb")
    (root / "report" / "cache").symlink_to(root / "cache")
    with serving_report(root, None) as address:
        yield root, urlsplit(address).port


def get(port, path, **headers):
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def test_each_report_of_the_home_has_a_link_that_leads_to_it(served, tmp_path):
    root, port = served
    for home in (Home(root), Home(root, date(2020, 4, 15))):
        assert get(port, urlsplit(report_link(home)).path) == (200, home.report.read_text())
    assert report_link(Home(tmp_path)) is None


@pytest.mark.parametrize(
    "path",
    [
        "/warehouse.duckdb",
        "/../warehouse.duckdb",
        "/%2e%2e/cache/page.html",
        "/..%5ccache%5cpage.html",
        "/link.html",
        "/cache/page.html",
        "/notes.csv",
        "/as-of/2020-04-15/../../../cache/page.html",
        "/as-of/2020-13-45/",
        "/index.html%00",
    ],
)
def test_nothing_else_is_served(served, path):
    assert get(served[1], path)[0] == 404


def test_a_request_under_another_hosts_name_is_refused(served):
    assert get(served[1], "/", Host="example.invalid")[0] == 403


def test_a_port_in_use_is_a_clear_error(served):
    with pytest.raises(InputError, match="--report-port"):
        serving_report(*served).__enter__()
