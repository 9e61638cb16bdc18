"""The providers' bulk files, in their real layouts. `render` gives None for a file that does not exist."""

import gzip
import io
import json
import re
import zipfile
from collections import defaultdict
from datetime import date, datetime, timedelta

import xlsxwriter

from cyclescope.catalog.places import entity_names, states
from tests.sources.providers.economy import METROS


def number(value):
    return repr(round(value, 6)).removesuffix(".0")


def text(lines, end="\n"):
    return "".join(line + end for line in lines).encode("latin-1")


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, body in members.items():
            archive.writestr(zipfile.ZipInfo(name), body, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "mmm dd, yyyy"}) as book:
        book.set_properties({"created": datetime(2026, 1, 1)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for position, row in enumerate(rows):
                sheet.write_row(position, 0, row)
    return buffer.getvalue()


def quarter(day):
    return (day.month + 2) // 3


def bls_rows(values):
    """(year, period, value), with annual averages mixed in and a dash for a missing month."""
    for day, value in sorted(values.items()):
        yield str(day.year), f"M{day.month:02}", "-" if value is None else number(value)
        if day.month == 12:
            yield str(day.year), "M13", "999.9"


def bls_flat(published, name):
    rows = [
        f"{series:<30}\t{year}\t{period}\t{value:>12}\t"
        for series, values in published.series["bls.series"].items()
        if published.via[series].file == name
        for year, period, value in bls_rows(values)
    ]
    return rows and text([f"{'series_id':<30}\tyear\tperiod\t{'value':>12}\tfootnote_codes", *rows], "\r\n")


def bea_unit(table, line):
    """The unit's name and power of ten."""
    if "population" in line:
        return "Number of persons", 0
    return ("Thousands of dollars", 3) if table.startswith("CA") else ("Millions of current dollars", 6)


def bea_zip(published, name):
    tables = defaultdict(list)
    for (file, line, area), values in published.series["bea"].items():
        if file == name:
            tables[line.split(":")[0]].append((area, line, values))
    members = {}
    for table, rows in tables.items():
        days = sorted({day for *_, values in rows for day in values})
        periods = [f"{day.year}:Q{quarter(day)}" if table.startswith("SQ") else str(day.year) for day in days]
        lines = [
            "GeoFIPS,GeoName,Region,TableName,LineCode,IndustryClassification,Description,Unit," + ",".join(periods)
        ]
        for area, line, values in rows:
            _, code, word = line.split(":")
            unit, power = bea_unit(table, line)
            cells = ("(NA)" if values.get(day) is None else number(values[day] / 10**power) for day in days)
            lines.append(f' "{area}","Doña Ana, NM*", ,{table},{code},"...","  {word} 1/","{unit}",{",".join(cells)}')
        lines += ['"Note: See the included footnote file."', '"U.S. Bureau of Economic Analysis"']
        members[f"{table}__ALL_AREAS_{days[0].year}_{days[-1].year}.csv"] = text(lines, "\r\n")
        members[f"{table}1__ALL_AREAS_1998_2099.csv"] = text(lines[:1])  # another table, with a longer name
    return members and zipped(members)


def bea_workbook(published, name):
    sheet = {"ValueAdded": "TVA106-Q", "GrossOutput": "TGO105-Q"}[name]
    rows = {code: values for (own, code), values in published.series["bea.industry"].items() if own == sheet}
    days = sorted({day for values in rows.values() for day in values})
    head = [[name], ["[Millions of 2017 chain dollars] Seasonally adjusted at annual rates"], []]
    head.append(["Line", None, None, *(f"{day.year}Q{quarter(day)}" for day in days)])
    lines = [
        [str(line), f"  {code.split(':')[1]}", None, *map(values.get, days)]
        for line, (code, values) in enumerate(rows.items(), 1)
    ]
    return rows and workbook({"Contents": [["Code", "Title"]], sheet: [*head, *lines, ["1. A footnote."]]})


def eia_bulk(published, name):
    formats = {"W": "%Y%m%d", "M": "%Y%m", "A": "%Y"}
    lines = [
        json.dumps(
            {
                "series_id": series,
                "data": [[f"{day:{formats[series[-1]]}}", values[day]] for day in sorted(values)[::-1]],
            },
            separators=(",", ":"),
        )
        for series, values in published.series["eia.series"].items()
        if series.startswith(name)
    ]
    return lines and zipped({f"{name}.txt": text([*lines, '{"category_id":"0","childseries":[]}'])})


def eia_workbook(published, key, letter):
    values = published.series["eia.series"].get(f"PET.{key}.{letter.upper()}")
    rows = [[day.replace(day=15) if letter == "m" else day, value] for day, value in (values or {}).items()]
    head = [["Back to Contents", "Data 1"], ["Sourcekey", key], ["Date", "A title"]]
    return rows and workbook({"Contents": [["Workbook Contents"]], "Data 1": head + rows})


def dol_weekly(published):
    reports = defaultdict(dict)
    for (_, kind, state, _), values in published.series["dol.weekly"].items():
        for day, value in values.items():
            regular, shared = ("c3", "c7") if kind == "initial" else ("c8", "c12")
            reported = day if kind == "initial" else day + timedelta(7)
            reports[state, reported] |= {regular: number(value - 4), shared: "4"}
    columns = [f"c{column}" for column in range(1, 24)]
    rows = [
        ",".join([state, str(day), *((cells | {"c2": str(day - timedelta(7))}).get(name, "") for name in columns)])
        for (state, day), cells in sorted(reports.items())
    ]
    return rows and text([",".join(["st", "rptdate", *columns]), *rows])


def dol_industries(published):
    series, sectors = published.series["dol.industry"], list(entity_names("sector"))
    rows = []
    for state in states():
        for month in series.get((state, "11"), ()):
            end = (month + timedelta(31)).replace(day=1) - timedelta(1)
            cells = (number(series[state, sector][month]) for sector in sectors)
            rows.append(f"{state},{end.month}/{end.day}/{end.year},P,{','.join(cells)},7")
    return rows and text(["st,rptdate,c1," + ",".join(f"c{column}" for column in range(49, 70)), *rows])


def week_of(saturday):
    year, week, _ = (saturday - timedelta(3)).isocalendar()
    return f"{year},{week}"


def applications(published, name):
    state_column = "State," * ("state" in name)
    rows = [
        f"{week_of(day)},{f'{entity},' * bool(state_column)}{number(value)},10,"
        for (file, _, entity, _), values in published.series["census.applications"].items()
        if file == name
        for day, value in values.items()
    ]
    return rows and text([f"Year,Week,{state_column}BA_NSA,HBA_NSA,YY_BA_NSA", *rows])


def week_table(published):
    ends = (date(2006, 1, 7) + timedelta(7 * week) for week in range(1200))
    rows = (f"{week_of(end)},{end - timedelta(6):%m/%d/%Y},{end:%m/%d/%Y}" for end in ends)
    return text(["Year,Week,Start date,End date", *rows])


def permits(published, kind, year, month):
    day, county = date(2000 + int(year), int(month), 1), kind == "County/co"
    rows = []
    for key, values in published.series["census.permits"].items():
        if kind in key and day in values:
            area = f"{key[1][:2]},{key[1][2:]}" if county else states()[key[2]].fips
            sizes = ",".join(f"1,{number(units)},9000" for units in (values[day] - 11, 2, 4, 5, 1, 0, 0, 0))
            rows.append(f"{day:%Y%m},{area},3,6,A name     ,{sizes}")
    header = f"Date,State,{'County,' * county}Code,Code,Name" + ",Bldgs,Units,Value" * 8
    return rows and text(["Survey,FIPS,Region,Division,,1-unit,,,2-units", header, " ", *rows], "\r\n")


def delineation(published):
    header = [
        "CBSA Code",
        "Metropolitan Division Code",
        "CSA Code",
        "CBSA Title",
        "FIPS State Code",
        "FIPS County Code",
    ]
    rows = [
        [code, None, None, title, county[:2], county[2:]]
        for code, title, counties in METROS.values()
        for county in counties
    ]
    return workbook({"List 1": [["Table with row headers"], ["List 1."], header, *rows, [], ["Note: July 2023."]]})


def qcew(published, year, part, industry):
    day = date(int(year), 1 if part == "a" else 3 * int(part) - 2, 1)
    columns = "annual_avg_estabs" if part == "a" else "month1_emplvl,month2_emplvl,month3_emplvl,total_qtrly_wages"
    rows = []
    for key, values in published.series["bls.qcew"].items():
        if day in values and part == "a" and len(key) == 4:
            area = "US000" if key[2] == "US" else f"{states()[key[2]].fips}000"
            rows += [f'"{area}","5","",{number(values[day])}', f'"{area}","3","",2']
        elif day in values and part != "a" and len(key) == 2:
            cells = '"N",0,0,0,0' if values[day] is None else f'"",90,100,110,{number(values[day] * 1300)}'
            rows += [f'"{key[1]}","0",{cells}', f'"{key[1]}","5","",1,1,1,1']
    return rows and text([f'"area_fips","own_code","disclosure_code",{columns}', *rows])


def house_prices(published, name):
    rows = [
        (f'"A, TX",{code},{cells},( 1.30)' if "metro" in name else f"{code},{cells}")
        for (file, code, *_), values in published.series["fhfa.prices"].items()
        if file == name
        for cells in ["1975,1,-", *(f"{day.year},{quarter(day)},{number(value)}" for day, value in values.items())]
    ]
    return text(rows)


def tracker(published, name):
    reports = defaultdict(dict)
    for (file, column, entity, frequency), values in published.series["opportunity.tracker"].items():
        for day, value in values.items() if file == name else ():
            dated = (day + timedelta(31)).replace(day=1) - timedelta(1) if frequency == "monthly" else day
            reports[dated, entity, frequency[0]][column] = number(value)
    columns = sorted({column for cells in reports.values() for column in cells})
    day_column = "day_endofmonth" if "Monthly" in name else "day_endofweek" if "Weekly" in name else "day"
    by_state, mixed = "State" in name, "Affinity -" in name
    rows = [
        f"{day.year},{day.month},{day.day},"
        + (f"{int(states()[entity].fips)}," if by_state else "")
        + f"{letter}," * mixed
        + ",".join(cells.get(column, ".") for column in columns)
        for (day, entity, letter), cells in sorted(reports.items())
    ]
    return rows and text(
        [f"year,month,{day_column},{'statefips,' * by_state}{'freq,' * mixed}{','.join(columns)}", *rows]
    )


def news_sentiment(published):
    rows = [row for values in published.series["frbsf.workbook"].values() for row in values.items()]
    return rows and workbook({"Methodology": [["A description"]], "Data": [["date", "News Sentiment"], *rows]})


def nipa(published, name):
    def period(day):
        return f"{day.year}" + {"A": "", "Q": f"Q{quarter(day)}", "M": f"M{day.month:02}"}[name[-5]]

    rows = [
        f'{code}{longer},{period(day)},"{round(value + len(longer), 6):,}"'
        for (file, code, _), values in published.series["bea.national"].items()
        if file == name
        for longer in ("", "1")  # another series, whose code only begins alike
        for day, value in values.items()
    ]
    return rows and text(["%SeriesCode,Period,Value", *rows], "\r\n")


def by_year(values):
    years = defaultdict(dict)
    for day, value in sorted(values.items()):
        years[day.year][day] = value
    return years


def advance_sales(published, code):
    years = by_year(published.series["census.advance_retail"]["", code, "US"])
    header = "YEAR    JAN    FEB    MAR    APR    MAY    JUN    JUL    AUG    SEP    OCT    NOV    DEC"
    sales = [f"{year}  " + "  ".join(map(number, months.values())) for year, months in years.items()]
    factors = [f"{year}" + "  0.998" * 12 for year in years]
    return sales and text(["Total (excl. Motor Vehicle)", "", header, *sales, "", "SEASONAL FACTORS", header, *factors])


def sales_workbook(published):
    blocks = {name: by_year(values) for (_, name, _), values in published.series["census.retail"].items()}
    sheets = {}
    for name, years in sorted(blocks.items(), reverse=True):
        block, title = name.split(":")
        for year, months in years.items():
            head = [["Estimates"], [None, None, *(f"{day:%b. %Y}" for day in months), "TOTAL"]]
            sheets.setdefault(str(year), head).extend([[None, block], [None, title, *months.values(), 1]])
    return sheets and workbook(sheets)


NASS_COLUMNS = (
    *("SOURCE_DESC", "SECTOR_DESC", "SHORT_DESC", "DOMAIN_DESC", "AGG_LEVEL_DESC", "STATE_ALPHA", "YEAR"),
    *("FREQ_DESC", "REFERENCE_PERIOD_DESC", "VALUE", "CV_%"),
)


def nass_listing(published):
    names = ("qs.crops_20250101", f"qs.crops_{published.nass_day}", "qs.animals_products_20990101")
    return text(["<!DOCTYPE html>", *(f'<a href="/datasets/{name}.txt.gz">{name}</a>' for name in names)])


def nass_crops(published, day):
    """Each series ends with rows that resemble its own and must not be taken for them."""
    rows = []
    for (_, name, entity), values in published.series["nass.crops"].items():
        level, period = "NATIONAL" if entity == "US" else "STATE", "MARKETING YEAR" if "PRICE" in name else "YEAR"
        row = dict(
            zip(
                NASS_COLUMNS,
                ("SURVEY", "CROPS", name, "TOTAL", level, entity, "", "ANNUAL", period, "9", ""),
                strict=True,
            )
        )
        for year, value in values.items():
            row["YEAR"] = str(year.year)
            rows.append(row | {"VALUE": "                 (D)" if value is None else f"{round(value, 6):,}"})
        others = [
            {"SOURCE_DESC": "CENSUS"},
            {"AGG_LEVEL_DESC": "COUNTY", "SECTOR_DESC": "CR\0OPS"},
            {"DOMAIN_DESC": "AREA HARVESTED"},
            {"STATE_ALPHA": "OT"},
            {"FREQ_DESC": "MONTHLY"},
            {"REFERENCE_PERIOD_DESC": "YEAR" if "PRICE" in name else "YEAR - AUG FORECAST"},
            {"SHORT_DESC": f"SWEET {name}"},
            {"YEAR": day[:4]},
        ]
        rows += [row | other for other in others]
    lines = ["\t".join(cells) for cells in (NASS_COLUMNS, *(row.values() for row in rows))]
    return day == published.nass_day and gzip.compress(text(lines), 1, mtime=0)


_FILES = {
    r"www.nass.usda.gov/datasets/": nass_listing,
    r"www.nass.usda.gov/datasets/qs.crops_(\d+).txt.gz": nass_crops,
    r"apps.bea.gov/national/Release/TXT/(.+)": nipa,
    r"www.census.gov/retail/marts/www/adv(\w+).txt": advance_sales,
    r"www.census.gov/retail/mrts/www/mrtssales92-present.xlsx": sales_workbook,
    r"www.frbsf.org/wp-content/uploads/news_sentiment_data.xlsx": news_sentiment,
    r"download.bls.gov/pub/time.series/\w\w/(.+)": bls_flat,
    r"data.bls.gov/cew/data/api/(\d+)/(\w)/industry/(10|31_33).csv": qcew,
    r"apps.bea.gov/regional/zip/(.+)": bea_zip,
    r"apps.bea.gov/industry/Release/XLS/GDPxInd/(\w+).xlsx": bea_workbook,
    r"www.eia.gov/opendata/bulk/(\w+).zip": eia_bulk,
    r"www.eia.gov/dnav/pet/hist_xls/(\w+)([wm]).xls": eia_workbook,
    r"oui.doleta.gov/unemploy/csv/ar539.csv": dol_weekly,
    r"oui.doleta.gov/unemploy/csv/ar203.csv": dol_industries,
    r"www.census.gov/econ/bfs/csv/date_table.csv": week_table,
    r"www.census.gov/econ/bfs/csv/(bfs.+)": applications,
    r"www2.census.gov/econ/bps/(County/co|State/st)(\d\d)(\d\d)c.txt": permits,
    r"www2.census.gov/programs-surveys/metro-micro/.+/list1_2023.xlsx": delineation,
    r"www.fhfa.gov/hpi/download/quarterly_datasets/(.+)": house_prices,
    r"raw.githubusercontent.com/OpportunityInsights/EconomicTracker/main/data/(.+)": tracker,
}


def render(published, address):
    for pattern, write in _FILES.items():
        if match := re.fullmatch(pattern, address):
            return write(published, *match.groups()) or None
    return None
