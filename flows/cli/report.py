"""`cyclescope report`."""

from cyclescope.catalog.errors import InputError
from cyclescope.flows.cli import common


def report(
    home: common.HomeOption = None, sample: common.SampleOption = False, as_of: common.AsOfOption = None
) -> None:
    """Write the HTML report again from the warehouse, and print where it is."""
    from cyclescope.reports.site import write_report
    from cyclescope.warehouse.home import Home

    found = Home.at(home, sample, as_of)
    try:
        write_report(found)
    except OSError as error:
        raise InputError(f"The report could not be written: {error}. The earlier report is unchanged.") from None
    print(found.report)
