from cyclescope.catalog.definitions import load_index
from cyclescope.catalog.index_file import index_names


def test_the_shipped_files_give_the_deployments_their_schedules_and_choices(prefect_server):
    from cyclescope.flows.server.deployments import deployments

    offered = {one.name: one for one in deployments({})}
    for name in index_names():
        assert load_index(name).schedule.words in offered[name.replace("_", "-")].description
    assert {name for name in offered if "backtest" in name} == {
        "backtest-state-gdp",
        "backtest-state-weekly",
        "backtest-sector-monthly",
        "backtest-retail-weekly",
    }
    [choices, _] = offered["refresh-everything"]._parameter_openapi_schema.properties["indices"]["anyOf"]
    assert choices["items"]["enum"] == index_names()
