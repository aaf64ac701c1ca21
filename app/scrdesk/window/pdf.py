"""A page of simple HTML as a PDF. It may run off the Qt thread."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QEventLoop, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QColor,
    QPageLayout,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextDocument,
)

from scr_core.base.atomic import write_bytes, write_text
from scr_core.base.progress import Progress

DOTS_PER_INCH = 96
FOOTER = 28


def is_pdf(path: Path) -> bool:
    return path.suffix.lower() == ".pdf"


def write_page(html: str, path: Path, progress: Progress) -> None:
    """As a PDF or as it stands, by the name's ending."""
    if is_pdf(path):
        _write_pdf(html, path, progress)
    else:
        write_text(path, html)


def _write_pdf(html: str, path: Path, progress: Progress) -> None:
    """Black on white whatever the theme, and written whole or not at all."""
    QEventLoop()  # A text layout starts timers, for which a plain thread needs an event dispatcher.
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setResolution(DOTS_PER_INCH)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(18, 16, 18, 12), QPageLayout.Unit.Millimeter)
    writer.setCreator("SCR Desk")
    document = QTextDocument()
    document.documentLayout().setPaintDevice(writer)
    document.setHtml(html)
    writer.setTitle(document.metaInformation(QTextDocument.MetaInformation.DocumentTitle))
    document.setPageSize(QSizeF(writer.width(), writer.height() - FOOTER))
    with QPainter(writer) as painter:
        for page in range(document.pageCount()):
            progress("Writing the PDF", page / document.pageCount())
            if page:
                writer.newPage()
            _paint_page(painter, document, page)
    write_bytes(path, bytes(buffer.data().data()))


def _paint_page(painter: QPainter, document: QTextDocument, page: int) -> None:
    width, height = document.pageSize().width(), document.pageSize().height()
    context = QAbstractTextDocumentLayout.PaintContext()
    palette = QPalette(QColor("white"))
    palette.setColor(QPalette.ColorRole.Text, QColor("black"))
    context.palette, context.clip = palette, QRectF(0, page * height, width, height)
    painter.save()
    painter.translate(0, -page * height)
    painter.setClipRect(context.clip)
    document.documentLayout().draw(painter, context)
    painter.restore()
    painter.setPen(QColor("gray"))
    corner = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
    painter.drawText(QRectF(0, height, width, FOOTER), corner, f"{page + 1} of {document.pageCount()}")
