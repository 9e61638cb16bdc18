import pickle
import re
from datetime import date
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cyclescope.catalog.definitions import IndexName, load_index, load_index_file
from cyclescope.catalog.errors import InputError
from cyclescope.catalog.index_file import index_names
from cyclescope.flows.tasks.plan import make_plan
from cyclescope.models.indices.settings import configured
from tests.models.indices.simulation import ENTITIES, HEADER, write_country, write_index

TOP = 'frequency = "monthly"\n'
FIRST = '[[indicators]]\nvariable = "employment"\n'
SECOND = '[[indicators]]\nvariable = "unemployment_rate"\n'


def text(top="", second="", entities=ENTITIES):
    return f"{TOP}{top}\n{entities}\n{FIRST}{SECOND}{second}\n"


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    write_country(folder)
    with (folder / "manifest.csv").open("a") as manifest:
        manifest.write("real_gdp.csv,region,exports,quarterly,yes,\nreal_gdp.csv,national,pce_price_index,monthly,,\n")
    return folder


MISTAKES = [
    (text("title = Germany"), r"is not valid TOML: .*line 2.*'title = Germany'.*straight quotes"),
    (text('titel = "x"'), r"titel: unknown key\. Did you mean title\?"),
    (text().replace("frequency", "frequncy"), r"frequncy: unknown key\. Did you mean frequency\?"),
    (text().replace(TOP, ""), r"frequency: this key is missing"),
    (text().replace("monthly", "quarterly"), r'frequency: there is no quarterly index\. Write "monthly"'),
    (text().replace("monthly", "daily"), r"frequency: it is 'daily'; write one of weekly, monthly, annual"),
    (text('title =\xa0"x"'), r"is not valid TOML: .*non-breaking space"),
    (text(entities=ENTITIES + 'WÜ = "x"'), r"is not valid TOML: .*A code with an accent goes in quotes"),
    (text(second="[settings]\nnoise_floor = 0,25"), r"is not valid TOML: .*Write a number as 0\.25"),
    (text("start = 01.03.1995"), r"is not valid TOML: .*a date as 2020-03-01"),
    (text("start = 2999"), r"start: it is 2999; write a day that has passed"),
    (text('nation = "DEU"'), r"nation: 'DEU' is not among the entities.*Did you mean DE\?"),
    (text('sign = "unemployment_rate"', 'name = "jobless"'), r"sign: .*Its name is jobless\."),
    (text(second="[settings]\nshock_start = 2020"), r"settings\.shock_start: it is 2020; write a date"),
    (text("title = 5"), r"title: it is 5; write text in quotes"),
    (text('title = "a\\u001b[31m"'), r"title: .*control character"),
    (text("start = 19910101"), r"start: it is 19910101; write a date"),
    (text('start = "1991-13-01"'), r"start: .*month"),
    (text('name = "state_weekly"'), r"name: .*built-in"),
    *(
        (text(f'name = "{name}"'), r"name: .*cannot name an index")
        for name in ("../x", "Länder", "a-b", "nul", "a\\n", "")
    ),
    (text(second='transformation = "log_grwth"'), r"indicators\[2\]\.transformation: .*Did you mean log_growth\?"),
    (text(second='deflater = "x"'), r"indicators\[2\]\.deflater: unknown key\. Did you mean deflator\?"),
    (text(second='required = "yes"'), r"indicators\[2\]\.required: it is 'yes'; write true or false"),
    (text(second='name = "employment"'), r"indicators\[2\]\.name: indicators\[1\] is also called"),
    (text(second='name = "constant"'), r"indicators\[2\]\.name: the results use"),
    (text(second='entities = ["BY", "Bavaria"]'), r"indicators\[2\]\.entities: 'Bavaria' is not .*Its code is BY"),
    (text(second='except_entities = ["XX"]'), r"indicators\[2\]\.except_entities: 'XX' is not"),
    (text(second='except_entities = ["by"]'), r"minimum_indicators: .*gives BY 1"),
    (text(second='frequency = "weekly"'), r"indicators\[2\]\.frequency: weekly is faster than the index"),
    (
        text(second='stand_ins = [{ frequency = "daily" }]'),
        r"indicators\[2\]\.stand_ins\[1\]\.frequency: daily is faster",
    ),
    (text(second='stand_ins = [{ freq = "annual" }]'), r"stand_ins\[1\]\.freq: unknown key"),
    (text(second="national = true"), r"indicators\[2\]\.national: it needs a nation"),
    (text(second='deflator = "consumer_price_index"'), r"indicators\[2\]\.deflator: it needs a nation"),
    (text(second='sign = "employment"'), r"indicators\[2\]\.sign: this key belongs at the top"),
    (text(entities=ENTITIES + 'sign = "employment"'), r"entities\.sign: this key belongs at the top"),
    (text(entities=ENTITIES + 'by = "Bayern"'), r"entities\.by: it differs from BY only in letter case"),
    (text(entities=ENTITIES + '"A,B" = "x"'), r"entities\.A,B: a code has"),
    (text(entities=ENTITIES + "X = 1"), r"entities\.X: write the region's name in quotes"),
    (text(entities=""), r"entities: write \[entities\]"),
    (text('level = "state"'), r"entities: at the level state, which is of the United States"),
    (text('level = "state"\nentities = ["CA", "BY"]', entities=""), r"entities\[2\]: 'BY' is not a code"),
    (text('level = "state"\nnation = "DE"', entities=""), r"nation: at the level state the nation is US"),
    (TOP + ENTITIES + FIRST, r"indicators: it lists 1; list at least 2"),
    (TOP + ENTITIES + '[indicators]\nvariable = "x"', r"indicators: .*double brackets"),
    (
        text().replace("unemployment_rate", "turnover"),
        r"indicators\[2\]\.transformation: turnover is not in the catalog",
    ),
    (text('sign = "-employmnt"'), r"sign: .*Did you mean employment\?"),
    (
        text('scale = { variable = "real_gdp", transformation = "yoy_growth" }'),
        r"scale\.transformation: the indicators",
    ),
    (text(second="[settings]\nreplicatons = 5"), r"settings\.replicatons: unknown key\. Did you mean replications\?"),
    (text(second="[settings]\nreplications = -5"), r"settings\.replications: it is -5; .*greater than or equal to 0"),
    (text(second="[settings]\nreplications = true"), r"settings\.replications: it is true; write a whole number"),
    (text(second="[settings]\nnoise_floor = true"), r"settings\.noise_floor: it is true; write a number"),
    (text(second='[settings]\nshock_months = "6"'), r"settings\.shock_months: it is '6'; .*without quotes"),
    (text(second="[settings]\nshock_start = 0"), r"settings\.shock_start: it is 0; write a date"),
    (
        text(second="[settings]\nstochastic_volatility = 0").replace("monthly", "annual"),
        r"settings\.stochastic_volatility: it is 0; write true or false",
    ),
    (text(second="[settings]\nsweeps = 9").replace("monthly", "annual"), r"settings: sweeps \(9\) must exceed"),
    (text(second='[settings]\nanchors = ["jobs"]').replace("monthly", "weekly"), r"settings\.anchors: 'jobs' is not"),
    (text('scale = "unemployment_rate"'), r"scale\.variable: unemployment_rate rises in a slump"),
    (text('estimator = "annual"'), r'estimator: the annual estimator needs frequency = "annual"'),
    (text('recessions = "markov_switching"'), r"recessions: .*deviation_cycles, none"),
    (text('analyses = ["weakness"]'), r"analyses: 'weakness' is none of those that apply: concordance"),
    (text('drop = ["employment"]'), r"drop: only a file with the key extends"),
    (text('target = "tax"'), r"target\.variable: .* lists no tax"),
    (text(second='total_of = ["jobs"]'), r"indicators\[2\]\.total_of: 'jobs' is not the name"),
    (text(second='treatment = { form = "level" }'), r"indicators\[2\]\.treatment: only the retail"),
    (text('scale = { variable = "real_gdp", frequency = "quarterly", method = "calibrated" }'), r"scale\.method"),
    ('extends = "state_weakly"', r"extends: .*Did you mean state_weekly\?"),
    ('extends = "state_weekly"\nfrequency = "monthly"', r"frequency: state_weekly has 'weekly', which cannot change"),
    ('extends = "state_weekly"\ndrop = "coal"', r"drop: 'coal' is no indicator of state_weekly"),
    ('extends = "state_weekly"\nindicators = [{ name = "taxes" }]', r"indicators\[1\]\.variable: this key is missing"),
    ('extends = "state_weekly"\nindicators = ["state_tax_revenue"]', r"indicators\[1\]\.variable: .*manifest"),
    (
        'extends = "retail_weekly"\nindicators = [{ name = "card_spending", treatment = { from = "level" } }]',
        r"indicators\[1\]\.treatment\.from: unknown key\. Did you mean form\?",
    ),
    (text('scale = "gdp"'), r"scale\.variable: .*manifest\.csv lists no gdp at the level region"),
    (text().replace("unemployment_rate", "exports"), r"indicators\[2\]\.frequency: .*lists exports as quarterly"),
    (text('nation = "DE"', 'deflator = "pce_price_index"'), r"indicators\[2\]\.deflator: .*of the United States"),
]


@pytest.mark.parametrize(("typed", "message"), MISTAKES, ids=[re.sub(r"\W+", "_", m)[:40] for _, m in MISTAKES])
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, data, typed, message):
    with pytest.raises(InputError, match=rf"germany\.toml.*{message}"):
        make_plan(data=data, index_files=[write_index(tmp_path, typed)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_windows_editors_save_is_read(tmp_path, encoding):
    (tmp_path / "Our-Regions.toml").write_bytes(text('title = "Länder"').replace("\n", "\r\n").encode(encoding))
    definition = load_index_file(tmp_path / "Our-Regions.toml")
    assert (definition.name, definition.title) == ("our_regions", "Länder")


def test_other_ways_to_type_a_start_a_nation_a_sign_and_a_stand_in(tmp_path):
    typed = text('nation = "germany"\nstart = "1999-04"\nsign = "−unemployment_rate"', 'stand_ins = ["initial_claims"]')
    definition = load_index_file(write_index(tmp_path, typed.replace("\n", "\r")))
    assert (definition.start, definition.sign) == (date(1999, 4, 1), {"unemployment_rate": -1})
    assert definition.nation == "DE"
    assert definition.indicators[1].stand_ins == ({"variable": "initial_claims"},)


def test_the_sign_is_not_guessed_from_a_name_that_the_catalog_lacks(tmp_path):
    def sign(second, top=""):
        first = '{ variable = "Taux de chômage", transformation = "difference" }'
        return load_index_file(write_index(tmp_path, f"{TOP}{top}\nindicators = [{first}, {second}]{ENTITIES}")).sign

    assert (sign('"employment"'), sign('"layoffs"')) == ({"employment": 1}, {"layoffs": -1})
    foreign = '{ variable = "emploi", transformation = "growth" }'
    assert sign(foreign, 'sign = "-Taux de chômage"') == {"taux_de_chômage": -1}
    with pytest.raises(InputError, match=r'germany\.toml: sign: .*sign = "-taux_de_chômage" if it falls'):
        sign(foreign)


def test_settings_of_the_right_type_are_taken(tmp_path):
    def settings(frequency, lines):
        typed = text(second=f"[settings]\n{lines}").replace("monthly", frequency)
        return configured(load_index_file(write_index(tmp_path, typed)), {})[1]

    assert settings("weekly", 'anchors = ["employment"]').anchors == ("employment",)
    assert settings("monthly", "noise_floor = 1\nshock_start = 2020-02-01").noise_floor == 1


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le"])
def test_other_encodings_are_refused(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes(text('title = "Länder"').encode(encoding))
    with pytest.raises(InputError, match=r"a\.toml.*Save the file as UTF-8"):
        load_index_file(tmp_path / "a.toml")


def test_defaults_follow_the_kind_of_variable_and_the_frequency(tmp_path):
    def defaults(frequency):
        definition = load_index_file(write_index(tmp_path, text("start = 1991").replace("monthly", frequency)))
        assert definition.start == date(1991, 1, 1) and definition.sign == {"employment": 1}
        return definition.method, [
            (i.frequency, i.transformation, i.seasonal_adjustment) for i in definition.indicators
        ]

    assert defaults("monthly") == ("metro_monthly", [("monthly", "log_growth", True), ("monthly", "difference", True)])
    assert defaults("weekly") == (
        "state_weekly",
        [("weekly", "yoy_log_growth", False), ("weekly", "yoy_difference", False)],
    )


def test_entities_and_settings_on_the_command_line(tmp_path, data):
    file = write_index(tmp_path, text(entities=ENTITIES + 'Sn = "Saxony"', second="[settings]\nreplications = 9"))
    plan = make_plan(data=data, index_files=[file], entities=["sn", "by"], settings={"germany.noise_floor": "0.1"})
    [index] = plan.indices
    assert index.entities == ["Sn", "BY"] and (index.settings.replications, index.settings.noise_floor) == (9, 0.1)
    assert {need.level for need in plan.needs()} == {"region"}
    with pytest.raises(InputError, match=r"Unknown entity 'US' for germany\. The codes are DE, BY"):
        make_plan(data=data, index_files=[file], entities=["US"])
    with pytest.raises(InputError, match="--data DIR"):
        make_plan(sample=True, index_files=[file])


def test_an_index_of_us_states_may_use_the_sample_and_national_series(tmp_path):
    typed = text('level = "state"\nentities = ["ca", "US"]', 'deflator = "consumer_price_index"', entities="")
    file = write_index(tmp_path, typed, "west.toml")
    plan = make_plan(["state_weekly"], sample=True, index_files=[file])
    assert plan.indices[1].definition.names == {"CA": "California", "US": "United States"}
    rows = [("state", "employment"), ("state", "unemployment_rate"), ("national", "consumer_price_index")]
    (tmp_path / "manifest.csv").write_text(HEADER + "".join(f"west.toml,{a},{b},monthly,,\n" for a, b in rows))
    needs = make_plan(data=tmp_path, index_files=[file], entities=["CA"]).needs()
    assert {(need.level, need.variable) for need in needs} == set(rows)


def test_two_files_cannot_share_a_name_or_give_a_code_two_meanings(tmp_path, data):
    first = write_index(tmp_path, text())
    for typed, message in (
        (text('name = "germany"'), "also defines"),
        (text().replace("Bavaria", "Belarus"), "one place"),
    ):
        with pytest.raises(InputError, match=message):
            make_plan(data=data, index_files=[first, write_index(tmp_path, typed, "other.toml")])


VALUES = [
    "1",
    "-1",
    "1.5",
    "nan",
    "true",
    '""',
    '"x"',
    '"BY"',
    "[]",
    '["x"]',
    "[1]",
    "[{}]",
    "[[1]]",
    "{}",
    "{ a = 1 }",
    "12:00:00",
]
TOP_KEYS = "name title unit level entities nation start minimum_indicators minimum_observations sign scale settings"
TOP_KEYS += " extends estimator except_entities includes_nation recessions target analyses drop references wording"
KEYS = "name category frequency transformation deflator national entities except_entities stand_ins"


@given(st.sampled_from(TOP_KEYS.split()), st.sampled_from(KEYS.split()), st.sampled_from(VALUES), st.booleans())
def test_no_value_of_any_key_causes_a_traceback(data, top_key, key, value, at_top):
    entities = "" if at_top and top_key == "entities" else ENTITIES
    typed = text(f"{top_key} = {value}", entities=entities) if at_top else text(second=f"{key} = {value}")
    try:
        assert make_plan(data=data, index_files=[write_index(data, typed)]).indices
    except InputError as error:
        assert "germany.toml" in str(error)


def test_the_form_offers_every_built_in_index():
    assert sorted(get_args(IndexName)) == index_names()


def test_extends_adds_drops_and_changes(tmp_path):
    typed = """
        extends = "state_weekly"
        entities = ["OH", "WV"]
        drop = ["coal_production", "nonfarm_employment"]
        indicators = [
            { variable = "sales_tax", frequency = "monthly", transformation = "yoy_growth", entities = ["OH"] },
            { variable = "building_permits", transformation = "yoy_growth" },
        ]
        settings = { sweeps = 500 }
    """
    own, settings = configured(load_index_file(write_index(tmp_path, typed)), {})
    ours, theirs = ({i.name: i for i in index.indicators} for index in (own, load_index("state_weekly")))
    assert ours.keys() ^ theirs.keys() == {"sales_tax", "coal_production", "nonfarm_employment"}
    assert (ours["housing_permits"].transformation, ours["housing_permits"].frequency) == ("yoy_growth", "monthly")
    assert ours["real_wages"] == theirs["real_wages"].model_copy(update={"key": ""})
    assert own.entities() == ["OH", "WV"] and own.unit == load_index("state_weekly").unit
    assert settings.sweeps == 500 and settings.anchors == ()


def test_settings_survive_the_way_to_a_worker():
    for name in index_names():
        settings = configured(name, {})[1]
        assert pickle.loads(pickle.dumps(settings)) == settings
