"""Writes small workbooks from lists of rows, by sheet."""

import zipfile
from html import escape

from openpyxl import Workbook

_OASIS = "urn:oasis:names:tc:opendocument:xmlns"


def write_xlsx(path, sheets):
    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)


def _element(tag, content, attributes=""):
    return f"<{tag}{attributes}>{''.join(content)}</{tag}>"


def _ods_cell(value):
    if not isinstance(value, str):
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
    text = [_element("text:p", escape(line)) for line in value.splitlines()]
    return _element("table:table-cell", text, ' office:value-type="string"' * bool(value))


def write_ods(path, sheets):
    tables = [
        _element(
            "table:table",
            [_element("table:table-row", map(_ods_cell, row or [""])) for row in rows],
            f' table:name="{title}"',
        )
        for title, rows in sheets.items()
    ]
    spaces = "".join(f' xmlns:{name}="{_OASIS}:{name}:1.0"' for name in ("office", "table", "text"))
    body = _element("office:body", _element("office:spreadsheet", tables))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", _element("office:document-content", body, spaces))
        manifest = _element("manifest:manifest", "", f' xmlns:manifest="{_OASIS}:manifest:1.0"')
        archive.writestr("META-INF/manifest.xml", manifest)


def write_xls(path, sheets):
    import xlwt

    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(number, column, cell)
    book.save(path)
