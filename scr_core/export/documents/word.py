"""A publication as a Word file, with real headings and tables, so that its authors can edit it."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import docx
from docx.enum.table import WD_ALIGN_VERTICAL
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from scr_core.export.documents.content import Publication
from scr_core.export.documents.tables import LARGEST_TYPE

WIDTH_MM = 172
_GREEN, _GREY = RGBColor.from_string("1F6F63"), RGBColor.from_string("5B6673")
_FILLS = {"plain": "FFFFFF", "ok": "EEF6F3", "note": "EAF3FA", "caution": "FDF4E1", "unreliable": "FDECEB"}
_BRIEF_SCALE = 0.85


def as_word(publication: Publication) -> bytes:
    data, writer = publication.as_data(lambda figure: figure.png), _WordWriter(publication.brief)
    writer.cover(data, publication.logo)
    for element in data["elements"]:
        getattr(writer, element["type"])(element)
    file = BytesIO()
    writer.document.save(file)
    return file.getvalue()


def _element(tag: str, **attributes: str) -> Any:
    """For what python-docx has no name of its own."""
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _shade(cell: Any, colour: str) -> None:
    cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", fill=colour))


def _rule(grid: Any) -> None:
    """A thin line under each row, and narrow margins in the cells. Word needs them in this order."""
    borders, margins, settings = _element("tblBorders"), _element("tblCellMar"), grid._tbl.tblPr
    borders.extend(_element(side, val="single", sz="4", color="D5DAE0") for side in ("bottom", "insideH"))
    margins.extend(_element(side, w="60", type="dxa") for side in ("left", "right"))
    layout = settings.find(qn("w:tblLayout"))
    layout.addprevious(borders)
    layout.addnext(margins)


def _restyle(styles: Any) -> None:
    styles["Normal"].font.name, styles["Normal"].font.size = "Calibri", Pt(10)
    styles["Normal"].paragraph_format.space_after = Pt(5)
    styles["Normal"].paragraph_format.line_spacing = 1.0
    for name, size in (("Title", 20.0), ("Heading 1", 13), ("Heading 2", 11)):
        styles[name].font.color.rgb, styles[name].font.size = _GREEN, Pt(size)
        spacing = styles[name].paragraph_format
        spacing.space_before, spacing.space_after = Pt(0 if name == "Title" else 10), Pt(4)
    for border in styles["Title"].element.xpath(".//w:bottom"):
        border.attrib.pop(qn("w:themeColor"), None)
        border.set(qn("w:color"), str(_GREEN))
    caption = styles["Caption"].font
    caption.bold, caption.size, caption.color.rgb = False, Pt(8.5), RGBColor(0, 0, 0)
    for name, size in (("lead", 12), ("quiet", 8.5), ("cell", 8), ("gap", 4)):
        style = styles.add_style(name, 1)
        style.base_style, style.font.size = styles["Normal"], Pt(size)
    styles["lead"].font.bold, styles["quiet"].font.color.rgb = True, _GREY
    styles["cell"].paragraph_format.space_before = styles["cell"].paragraph_format.space_after = Pt(1)
    styles["gap"].paragraph_format.space_after = Pt(0)
    for size in styles.element.xpath("w:style/w:rPr/w:sz"):  # Arabic and Devanagari have a size of their own.
        for earlier in size.getparent().findall(qn("w:szCs")):
            size.getparent().remove(earlier)
        size.addnext(_element("szCs", val=size.get(qn("w:val"))))


class _WordWriter:
    """It has a method for each type of element."""

    def __init__(self, brief: bool) -> None:
        self.document: Any = docx.Document()
        self.brief, self.scale = brief, _BRIEF_SCALE if brief else 1.0
        page = self.document.sections[0]
        page.page_width, page.page_height = Mm(210), Mm(297)
        page.left_margin = page.right_margin = Mm((210 - WIDTH_MM) / 2)
        page.top_margin = page.bottom_margin = Mm(18)
        _restyle(self.document.styles)
        footer = page.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer._p.append(_element("fldSimple", instr="PAGE"))

    def cover(self, data: dict[str, Any], logo: bytes) -> None:
        about = self.document.core_properties
        about.title, about.author, about.comments = data["title"][:255], data["authors"][:255], ""
        if logo:
            self.document.add_picture(BytesIO(logo), height=Mm(16))
        self.document.add_heading(data["title"], 0)
        self.document.add_paragraph(
            " · ".join(filter(None, (data["subtitle"], data["authors"], data["date"]))), "quiet"
        )

    def heading(self, element: dict[str, Any]) -> None:
        self.document.add_heading(element["text"], element["level"])

    def paragraph(self, element: dict[str, Any]) -> None:
        style = {"plain": None, "item": "List Bullet"}.get(element["style"], element["style"])
        paragraph = self.document.add_paragraph(element["text"], style)
        paragraph.paragraph_format.keep_with_next = element["style"] in ("lead", "item") or None

    def _grid(self, rows: int, shares: Sequence[float]) -> Any:
        """With columns of these shares of the page. No row is split between pages, and a little space follows."""
        grid = self.document.add_table(rows, len(shares))
        grid.autofit, widths = False, [Mm(WIDTH_MM * share) for share in shares]
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = width
        for row in grid.rows:
            row._tr.get_or_add_trPr().append(_element("cantSplit"))
            for cell, width in zip(row._tr.tc_lst, widths, strict=True):
                cell.width = width
        self.document.add_paragraph(style="gap")
        return grid

    @staticmethod
    def _titled(paragraph: Any, label: str, title: str, rest: str = "") -> None:
        """The label is in bold, or else the title."""
        first, *others = filter(None, (label, title, rest))
        paragraph.add_run(first).bold = bool(label or title)
        paragraph.add_run("".join(f" {text}" for text in others))

    def _figure(self, cell: Any, figure: dict[str, Any], share: float, aside: Any = None) -> None:
        """Its caption goes below it, or in the cell `aside`."""
        cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
        width = Mm((WIDTH_MM * share - 4) * self.scale)
        picture = cell.paragraphs[0].add_run().add_picture(BytesIO(figure["picture"]), width=width)
        picture._inline.attrib.update({"distL": "0", "distR": "0"})  # LibreOffice would shift it, and cut it.
        picture._inline.docPr.set("descr", figure["title"])
        caption = aside.paragraphs[0] if aside else cell.add_paragraph()
        caption.style = "Caption"
        self._titled(caption, figure["label"], f"{figure['title']}.", figure["note"])

    def callout(self, element: dict[str, Any]) -> None:
        cells = self._grid(1, (0.5, 0.5) if element["figure"] else (1,)).rows[0].cells
        _shade(cells[0], _FILLS[element["level"]])
        words = cells[0].paragraphs[0]
        words.paragraph_format.space_before = words.paragraph_format.space_after = Pt(3)
        self._titled(words, "", element["title"], element["text"])
        words.paragraph_format.keep_with_next = element["with_next"] or self.brief or None
        if element["figure"]:
            self._figure(cells[1], element["figure"], 0.5)

    def figures(self, element: dict[str, Any]) -> None:
        share, figures = element["share"], element["figures"]
        cells = self._grid(1, (share, 1 - share) if share < 1 else (1,)).rows[0].cells
        for cell in cells:
            cell.vertical_alignment = WD_ALIGN_VERTICAL.CENTER if element["aside"] else WD_ALIGN_VERTICAL.TOP
        for cell, figure in zip(cells, figures, strict=False):
            self._figure(cell, figure, share, cells[1] if element["aside"] else None)

    def keynumbers(self, element: dict[str, Any]) -> None:
        cells = self._grid(1, [1 / len(element["numbers"])] * len(element["numbers"])).rows[0].cells
        for cell, (number, what, interval) in zip(cells, element["numbers"], strict=True):
            _shade(cell, _FILLS["ok"])
            font = cell.paragraphs[0].add_run(number).font
            font.size, font.bold, font.color.rgb = Pt(22), True, _GREEN
            cell.add_paragraph(what)
            cell.add_paragraph(interval, "quiet")

    def table(self, element: dict[str, Any]) -> None:
        rows, kept = [element["columns"], *element["rows"]], element["kept"]
        if element["title"]:
            caption = self.document.add_paragraph(style="Caption")
            spacing = caption.paragraph_format
            spacing.keep_with_next, spacing.space_before, spacing.space_after = True, Pt(6), Pt(2)
            self._titled(caption, element["label"], element["title"])
        grid, style = self._grid(len(rows), element["widths"]), self.document.styles["cell"].style_id
        _rule(grid)
        grid.rows[0]._tr.get_or_add_trPr().append(_element("tblHeader"))
        size = Pt(int(2 * element["size"] - 2) / 2) if element["size"] < LARGEST_TYPE else None
        for index, (row, texts) in enumerate(zip(grid.rows, rows, strict=True)):
            tied = index < kept or len(rows) - kept <= index < len(rows) - 1
            for cell_index, (cell, text, numeric) in enumerate(
                zip(row.cells, texts, element["numeric"], strict=True)
            ):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = style  # By its id, since looking up a style's name is slow.
                font = paragraph.add_run(text).font
                font.bold, font.size = index == 0 or None, size
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if numeric else None
                paragraph.paragraph_format.left_indent = Pt(4) if cell_index and not numeric else None
                paragraph.paragraph_format.keep_with_next = tied or None
                if index == 0:
                    _shade(cell, "EEF1F4")
        if element["notes"]:
            self.document.add_paragraph(element["notes"], "quiet")
