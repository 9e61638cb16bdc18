from datetime import date
from xml.etree import ElementTree

import pytest

from cyclescope.reports.site import write_report
from cyclescope.reports.snapshot import Snapshot
from cyclescope.reports.store import Store
from cyclescope.reports.text import message
from cyclescope.reports.thumbnail import index_svg
from cyclescope.warehouse.home import Home, reading
from tests.flows.support import query
from tests.reports.support import MARKUP, STATES, Document, add, add_check, add_index, add_nowcasts, page, publishing


def test_the_front_page_says_where_why_and_as_of_when(reported):
    text = page(reported, "index").text
    assert "weaker than usual in 2 of 4 states" in text
    assert "Data through the week ending December 28, 2024." in text
    assert "compared with its own past, so the values do not rank the states" in text
    assert "The weakest is Construction (−1.00)." in text
    assert "The largest drag is jobs in each of the 2 below zero." in text
    assert "1 is clearly below zero" in text
    assert "Jobs 2 California and Nevada (stale)" in text
    assert "States 2 of 4 weaker than usual," in text and "Sectors 1 of 2 below average," in text


def test_the_map_colours_weak_states_orange_and_strong_ones_blue(reported):
    tags = page(reported, "state_weekly.overview").tags
    tiles = {attributes.get("title"): attributes.get("style", "") for _, attributes in reversed(tags)}
    weak, strong = (bytes.fromhex(tiles[t].split("background:#")[1][:6]) for t in ("California: −2.0", "Texas: +1.5"))
    assert weak[0] > weak[2] and strong[0] < strong[2]
    assert "background" not in tiles["Wyoming: no reading for this date"]


def test_an_entity_page_has_its_reading_recessions_and_what_moved_it(reported):
    text = page(reported, "state_weekly-CA").text
    assert "Dec 28, 2024; 90% band −3.00 to −1.00" in text
    assert "Rank" not in text and "Rank 2 of 2" in page(reported, "sector_monthly-23").text
    assert "Jun 1, 2024 Not ended" in text
    assert "Growth recession, dated from the index" in text
    assert "From −1.50 for Dec 21, 2024 to −2.00 for Dec 28, 2024" in text
    assert "New data Jobs −0.62" in text


def test_an_entity_page_opens_with_its_doubt_and_a_recession_that_lasts(reported):
    doubt, lasting = "not clearly above or below zero", "a growth recession that followed a peak in June 2024"
    california, new_york = (page(reported, f"state_weekly-{state}").text for state in ("CA", "NY"))
    assert f"{lasting} had not ended (probability 37%)." in california and doubt not in california
    assert doubt in new_york and "had not ended" not in new_york


def test_a_trifle_is_no_driver_and_the_first_date_is_no_peak(home):
    with publishing(home) as connection:
        add_index(connection, "state_weekly", STATES, periods=9)
        connection.execute("update marts.contributions set value = 0.01 where variable = 'sales'")
        spell = {"peak": date(2024, 11, 2), "trough": date(2024, 11, 30)}
        add(connection, "recessions", [spell], index_name="state_weekly", entity="CA")
    write_report(home)
    text = page(home, "state_weekly-CA").text
    assert "Pulling it down: jobs (−1.50)." in text and "Holding it up" not in text
    assert "Nov 2, 2024 or before the data Nov 30, 2024" in text


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("Jobs fell in 2005-09, to 2006-06.", "Jobs fell in Sep 2005, to Jun 2006."),
        ("After 2020-12 it is flat.", "After Dec 2020 it is flat."),
        ("It is 5 from 2005-09-10, in 1919-20, in 2026-02_a.", "It is 5 from 2005-09-10, in 1919-20, in 2026-02_a."),
    ],
)
def test_a_month_in_a_message_does_not_read_as_a_span_of_years(written, shown):
    assert message(written) == shown


def test_each_sentence_of_a_message_starts_with_a_capital_but_a_files_name_does_not():
    assert message("jobs fell. gas_price is old. a.csv has it.") == "Jobs fell. Gas price is old. a.csv has it."


def test_stale_and_failed_fits_are_named_wherever_they_show(reported):
    front = page(reported, "index").text
    assert "Stale: Nevada." in front and "No result: Wyoming." in front and "NV*" in front
    assert "as the latest fit failed. The sampler broke down." in page(reported, "state_weekly-NV").text
    assert "No result. WY has too few indicators." in page(reported, "state_weekly-WY").text
    assert "Nevada stale The sampler broke down." in page(reported, "quality").text


def test_the_weakness_index_has_its_forecast_and_says_what_it_covers(reported):
    for name in ("index", "state_weekly.weakness"):
        text = page(reported, name).text
        assert "States in a growth recession make 37% of GDP" in text
        assert "December 2025 is 21% (11% to 31%)" in text
        assert "National weakness index" in text and "GDP here" not in text
        assert "Not the whole nation. It covers states that make 40% of GDP." in text
    assert "By Census division" in text


def test_nowcasts_stand_beside_their_track_record(reported):
    text = page(reported, "sector_monthly.nowcasts").text
    assert "2024 Q4" in text and "Construction +2.5 1.1 to 3.8" in text
    assert "from 2020 Q1 to 2022 Q4" in text and "publication lags" in text
    assert "Nowcast of growth over a year, 2024 Q4 +2.5%" in page(reported, "sector_monthly-23").text
    assert "Q(0)M3 12 – 0.61" in text
    assert "Against an AR(1) 37% smaller" in text and "Against growth at the average rate 20% larger" in text


def test_a_projection_says_whether_its_effect_differs_from_zero(reported):
    text = page(reported, "state_weekly.projections").text
    assert "By week 4 the cumulative effect is +0.11 (90% band −0.89 to 0.11), which cannot be told from zero." in text


def test_an_analysis_table_appears_under_the_index_that_wrote_it(reported):
    text = page(reported, "sector_monthly.analysis").text
    assert "moves with each common factor" in text and "all 1 Construction 0.432" in text
    assert not reported.report.with_name("state_weekly.analysis.html").exists()


def test_the_quality_page_starts_with_what_was_set_aside(reported):
    text = page(reported, "quality").text
    assert "2 of 3 checks found something" in text
    order = ["claims of California (CA) is 987654", "A gap in", "What staging.keys expects.", "Bureau", "By X-13"]
    positions = [text.lower().index(phrase.lower()) for phrase in order]
    assert positions == sorted(positions)


def test_a_users_own_index_has_its_own_nation_and_nothing_american(reported):
    text = page(reported, "index.overview").text
    assert "The index is below zero in 1 of 3 regions" in text
    assert "The nation’s index, estimated separately, is −3.00." in text
    assert "NBER" not in text
    names = [path.name.lower() for path in reported.report.parent.glob("index-*.html")]
    assert len(set(names)) == 4


def test_every_page_and_chart_of_the_sample_says_simulated(reported):
    for path in reported.report.parent.iterdir():
        html = path.read_text(encoding="utf-8")
        assert "<title>SIMULATED" in html and "SIMULATED DATA" in html
        if path.name != "explore.html":  # its charts are drawn in the browser
            assert all("SIMULATED" in figure.split("</figcaption>")[0] for figure in html.split("<figure")[1:])


def test_users_text_is_never_markup_and_every_link_leads_somewhere(reported):
    documents = {path.name: Document(path) for path in reported.report.parent.iterdir()}
    assert sum(MARKUP in document.text for document in documents.values()) >= 8
    for name, document in documents.items():
        assert not any("onerror" in attributes for _, attributes in document.tags)
        assert any(tag == "script" for tag, _ in document.tags) == (name == "explore.html")
        assert all(source.startswith("data:image/png") for source in document.values("src"))
        for href in set(document.values("href")) - {"data:,"}:
            file, _, anchor = href.partition("#")
            assert not anchor or file == "explore.html" or anchor in documents[file or name].values("id")
            assert (file or name) in documents


def test_quick_and_as_of_results_say_so_and_real_ones_do_not_say_simulated(tmp_path):
    home = Home(tmp_path, date(2024, 12, 31))
    with publishing(home, as_of_basis="3 series rest on vintages") as connection:
        add_index(connection, "state_weekly", STATES, quick=True)
        add_index(connection, "state_annual", STATES, frequency="annual")
    write_report(home)
    front, annual = page(home, "index").text, page(home, "state_annual-CA").text
    assert "As known on Dec 31, 2024. 3 series rest on vintages." in front and "As known on" in annual
    assert "Not for publication. Rough estimates from --quick (States)" in front and "--quick" not in annual
    assert "SIMULATED" not in front and "Not a reading of today" not in front


def test_old_data_and_entities_that_end_early_are_not_passed_off_as_now(home):
    with publishing(home) as connection:
        add_index(connection, "state_weekly", STATES)
        connection.execute("delete from marts.indices where entity = 'CA' and date > '2023-12-31'")
        connection.execute("update marts.coverage set last_date = '2022-01-01'")
    write_report(home)
    text = page(home, "index").text
    assert "Not a reading of today. The data stop at the week ending December 28, 2024" in text
    assert "in 1 of 3 states" in text and "Not counted: 1 state whose data end earlier." in text
    assert "none of 2 indicators is up to date" in text
    assert "California older Dec 30, 2023" in page(home, "state_weekly.overview").text


@pytest.mark.parametrize(
    ("latest", "periods", "headline"),
    [
        ({"CA": -1.0}, 260, "California reads −1.00, against"),
        ({"CA": 0.0, "US": 2.0}, 1, "California reads 0.00"),
        ({"CA": 1.0, "TX": 2.0}, 2, "was stronger than usual in both states"),
        ({"CA": 1.0, "TX": 2.0, "NY": 1.0, "WY": None}, 2, "in the 3 states that can be counted, of 4"),
        ({"CA": None, "TX": 2.0}, 30, "Texas reads +2.00"),
        ({"CA": None}, 1, "No state could be estimated"),
        ({}, 0, "No index has been published yet"),
    ],
)
def test_any_subset_makes_a_report(home, latest, periods, headline):
    with publishing(home) as connection:
        if latest:
            add_index(connection, "state_weekly", latest, periods=periods)
    write_report(home)
    assert headline in page(home, "index").text


def test_a_withheld_entity_is_neither_counted_nor_ranked(home):
    with publishing(home) as connection:
        add_index(connection, "state_weekly", STATES, periods=2)
        add(connection, "withheld", [{"entity": "CA", "reason": "it is flat"}], index_name="state_weekly")
    write_report(home)
    text = page(home, "index").text
    assert "in 1 of 3 states" in text and "Not counted, because the indicators disagree: California." in text
    assert "California not counted" in page(home, "state_weekly.overview").text


def test_a_backtest_shows_even_if_its_index_was_never_published(home):
    with publishing(home) as connection:
        add_nowcasts(connection)
    write_report(home)
    assert "has not been estimated yet" in page(home, "index").text
    assert "Construction 12 – 0.63" in page(home, "sector_monthly.nowcasts").text
    assert "Construction: nowcasts and outcomes" in page(home, "sector_monthly-23").text


def test_an_index_in_dollars_is_not_compared_with_zero(home):
    with publishing(home) as connection:
        add_index(connection, "retail_weekly", {"US": 1.0}, level="national")
        connection.execute("update marts.indices set growth = value, value = if(year(date) = 2024, 550000, 500000)")
        connection.execute("update marts.fits set message = 'It rests on gasoline alone.'")
    write_report(home)
    text = page(home, "index").text
    assert "10.0% above a year before" in text and "$550.0 billion a month" in text and "below zero," not in text
    assert "It rests on gasoline alone." in text


def test_checks_of_other_indices_stay_and_those_that_were_repeated_give_way(home):
    with publishing(home) as connection:
        add_check(connection, "staging.typos", ["An old typo."])
        add_check(connection, "state_annual.panel.gaps", ["An annual gap."], index="state_annual")
    with publishing(home) as connection:
        add_check(connection, "staging.typos", run_id=2)
        add_check(connection, "staging.ranges", ["x" * 5000] * 10_000, run_id=2)
    write_report(home)
    document = page(home, "quality")
    assert "An annual gap." in document.text and "An old typo." not in document.text
    assert "9998 more" in document.text
    assert "The last 9800 are not listed" in document.text and len(document.html) < 200_000
    assert "UTC 1 of 2 10,000" in document.text and "UTC 2 of 2 2" in document.text


def test_a_projection_hides_no_check_of_the_last_run(home):
    with publishing(home) as connection:
        add_check(connection, "staging.typos", ["A typo."], severity="set_aside")
        add_check(connection, "state_weekly.marts.converged", ["A doubtful fit."], index="state_weekly")
    with publishing(home, command="project") as connection:
        add_check(connection, "marts.grains", run_id=2)
        add_check(connection, "state_weekly.marts.projection_states", ["A state is out."], 2, index="state_weekly")
    write_report(home)
    text = page(home, "quality").text
    assert "A typo." in text and "A doubtful fit." in text and "A state is out." in text


def test_an_indicator_that_ended_long_ago_is_not_given_as_the_reason(home):
    with publishing(home) as connection:
        add_index(connection, "state_weekly", STATES)
        connection.execute("update marts.coverage set last_date = '2022-01-01' where variable = 'jobs'")
    write_report(home)
    assert "largest drag was sales" in page(home, "index").text
    text = page(home, "state_weekly-CA").text
    assert "Pulling it down: sales (−0.50)." in text and "Jobs old data Jan 1, 2022 −1.50" in text


def test_an_estimators_doubt_stands_above_the_reading_and_in_the_ranking(home):
    with publishing(home) as connection:
        add_index(connection, "state_weekly", STATES)
        connection.execute("update marts.fits set message = 'real_gdp in a_b.csv is doubtful.' where entity = 'CA'")
    write_report(home)
    text = page(home, "state_weekly-CA").text
    assert text.index("Note. Real GDP in a_b.csv is doubtful.") < text.index("Latest reading")
    assert "California (see note)" in page(home, "index").text


def test_the_thumbnail_is_a_whole_svg(reported):
    with reading(reported) as connection:
        store = Store(connection)
        chart = ElementTree.fromstring(index_svg(Snapshot(store, store.indices[-1])))
    assert f"SIMULATED: Own {MARKUP}: Germany" in "".join(chart.itertext())


def test_each_weekly_index_of_conditions_has_its_own_momentum(home):
    with publishing(home) as connection:
        add_index(connection, "state_weekly", STATES, periods=9)
        add_index(connection, "own", {"CA": 50.0, "N": 60.0}, level="region", periods=9, names={"CA": "A", "N": "B"})
        add_index(connection, "retail_weekly", {"US": 9.0}, level="national", periods=9, estimator="retail")
        add_index(connection, "metro_monthly", {"31080": 1.0}, level="metro", frequency="monthly", periods=9)
    write_report(home)
    counts = "select index_name, count(*), max(class) <= 5 from marts.heat_map where entity in ('CA', 'US', '31080')"
    assert query(home.root, f"{counts} group by all order by all").rows() == [
        ("own", 7, True),
        ("state_weekly", 14, False),
    ]
    assert "Direction and momentum" in page(home, "own.overview").text


def test_a_thin_reading_is_shown_but_not_counted_or_ranked(home):
    with publishing(home) as connection:
        add_index(
            connection, "metro_monthly", {"14460": 9, "12060": 1, "29820": -1}, level="metro", frequency="monthly"
        )
        connection.execute("update marts.indices set thin = true where entity = '14460' and year(date) > 2020")
    write_report(home)
    overview, boston = (page(home, name).text for name in ("metro_monthly.overview", "metro_monthly-14460"))
    assert "in 1 of 2 metros" in overview and "rests on almost no data: Boston, MA." in overview
    assert "The latest reading is thin." in boston and "Thin: rests on almost no data" in boston
    assert "Rank" not in boston and "Rank 1 of 2" in page(home, "metro_monthly-12060").text


def test_the_pages_say_where_a_simpler_measure_wins(home):
    with publishing(home) as connection:
        add_index(connection, "metro_monthly", {"12060": 1, "29820": -1}, level="metro", frequency="monthly")
        figures = {"entity": ["12060", "29820"], "index_correlation": [0.5, 0.7], "rival_correlation": [0.8, 0.6]}
        labels = {"rival": "employment", "sample": "without 2020-21", "yardstick": "real_gdp", "agreement": 0.9}
        add(connection, "rivals", figures, index_name="metro_monthly", **labels)
    write_report(home)
    overview = page(home, "metro_monthly.overview").text
    assert (
        "follows real GDP less closely than employment alone does" in overview and "0.60 0.70 0.90 1 of 2" in overview
    )
    assert "more closely than employment alone does" in page(home, "metro_monthly-29820").text
