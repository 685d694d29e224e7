"""Make a workbook's percentages read as they are shown: a cell that shows 5% stores 0.05.

Calamine does not tell a cell's format, so such cells are rewritten as text in the workbook's XML.
"""

import io
import re
import zipfile
from decimal import Decimal

_BUILT_IN = {b"9", b"10"}  # 0% and 0.00% (ECMA-376, part 1, section 18.8.30)
_NUMBER = rb"(-?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,3})?)"
_EXCEL_CELL = re.compile(
    rb"<c( [^>]*)(?<!/)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>" + _NUMBER + rb"</v>"
)
_OPEN_DOCUMENT_CELL = re.compile(rb'office:value-type="percentage" office:value="' + _NUMBER + b'"')


def with_percent_signs(archive: zipfile.ZipFile) -> bytes | None:
    """Return the rewritten workbook; None if it has no percentages."""
    names = archive.namelist()
    styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in names else set()

    def excel_cell(cell: re.Match[bytes]) -> bytes:
        attributes = dict(re.findall(rb' (\w+)="([^"]*)"', cell[1]))
        if attributes.get(b"s", b"0") not in styles or attributes.get(b"t", b"n") != b"n":
            return cell[0]
        return b'<c%s t="str"><v>%s</v>' % (cell[1].replace(b' t="n"', b""), _shown(cell[2]))

    def open_document_cell(cell: re.Match[bytes]) -> bytes:
        return b'office:value-type="string" office:string-value="%s"' % _shown(cell[1])

    if not styles and not (
        "content.xml" in names and b'"percentage"' in archive.read("content.xml")
    ):
        return None
    with zipfile.ZipFile(content := io.BytesIO(), "w") as changed:
        for name in dict.fromkeys(names):
            xml = archive.read(name)
            if name.startswith("xl/worksheets/"):
                xml = _EXCEL_CELL.sub(excel_cell, xml)
            elif name == "content.xml":
                xml = _OPEN_DOCUMENT_CELL.sub(open_document_cell, xml)
            changed.writestr(name, xml)
    return content.getvalue()


def _percent_styles(xml: bytes) -> set[bytes]:
    """Return the numbers of the styles whose format has a percent sign that is not a literal."""
    formats = set(_BUILT_IN)
    for element in re.findall(rb"<numFmt [^>]*", xml):
        if b"%" in re.sub(rb"&quot;.*?&quot;|\\.|_.", b"", element):
            formats.update(re.findall(rb'numFmtId="([0-9]+)"', element))
    styles = re.findall(rb"<xf\b[^>]*", xml.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0])
    used = (re.findall(rb'numFmtId="([0-9]+)"', style) for style in styles)
    return {b"%d" % number for number, ids in enumerate(used) if formats.intersection(ids)}


def _shown(fraction: bytes) -> bytes:
    return f"{Decimal(fraction.decode()).scaleb(2):e}%".encode()
