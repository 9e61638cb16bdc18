"""`cyclescope serve`."""

from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from cyclescope.catalog.errors import InputError
from cyclescope.flows.cli import common


def serve(
    home: common.HomeOption = None,
    data: common.DataOption = None,
    live: common.LiveOption = False,
    sample: common.SampleOption = False,
    quick: common.QuickOption = False,
    threads: common.ThreadsOption = None,
    dask: common.DaskOption = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="Of the UI, on 127.0.0.1.")] = 4200,
    report_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Of the report, on 127.0.0.1.", show_default="the next one")
    ] = None,
) -> None:
    """Serve the Prefect UI and the report, and run what is started there, until Ctrl-C. The options fill its forms."""
    from cyclescope.flows.cli.launch import connect
    from cyclescope.flows.environment import keep_history_in
    from cyclescope.flows.server.control import own_server, stop_on_termination
    from cyclescope.flows.server.report import serving_report
    from cyclescope.flows.tasks.plan import make_plan
    from cyclescope.flows.tasks.terminal import console, progress
    from cyclescope.warehouse.publish import exclusive, refuse_mixing

    console.quiet = False
    plan = make_plan(home=home, data=data, live=live, sample=sample)
    with exclusive(plan.home, console.print):
        refuse_mixing(plan.home, sample)
    keep_history_in(plan.home.root)
    stop_on_termination()
    defaults = {"home": str(plan.home.root), "data": plan.data and str(plan.data), "live": live, "sample": sample}

    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if report_port == port:
            raise InputError("--report-port must differ from --port.")
        report = stack.enter_context(serving_report(plan.home.root, report_port, preferred=port + 1))
        with progress("Starting Prefect"):
            import prefect
            from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

            from cyclescope.flows.server.deployments import deployments

            # The UI lists ten deployments to a page unless its address asks for more.
            listing = "deployments?limit=50"
            if not (api := get_current_settings().api.url):
                server = stack.enter_context(own_server(plan.home.root, port))
                server.wait_until_ready()
                api, listing = server.api, f"v2/{listing}"
                stack.enter_context(temporary_settings({PREFECT_API_URL: api}))
            connect()
            offered = list(deployments(defaults | {"quick": quick, "threads": threads, "dask": dask}))
        page = get_current_settings().ui_url or api.rstrip("/").removesuffix("/api")
        console.print(f"Serving {plan.inputs} in {plan.home.root}.")
        console.print(f"Start a run: {page.rstrip('/')}/{listing}\nReport:      {report}\nCtrl-C stops.")
        # One at a time, so that runs started together wait their turn in the UI.
        prefect.serve(*offered, limit=1, query_seconds=2, print_starting_message=False)
    console.print("Stopped.")
