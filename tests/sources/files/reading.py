import io

import openpyxl


def values(table):
    """Observations as {"CA 2020-01-01": 1.5}, with a year alone for annual tables."""
    length = 4 if table.frequency == "annual" else 10
    return {f"{entity} {str(day)[:length]}": value for entity, day, value, _ in table.observations.rows()}


def messages(table, check):
    return [notice.message for notice in table.findings.notices if notice.check == check]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
