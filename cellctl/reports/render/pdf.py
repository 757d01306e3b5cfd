"""A document as a PDF on A4. It needs no browser, system library or installed font."""

import io
from functools import partial

from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    HRFlowable,
    PageTemplate,
    Paragraph,
    Spacer,
)

from cellctl.reports.render import pdf_blocks
from cellctl.reports.render.document import DISCLAIMER, Document, Note, Section
from cellctl.reports.render.fonts import legible
from cellctl.reports.render.pdf_blocks import INK, MARGIN, MUTED, REGULAR, RULE, WIDTH, span, style

FOOT_SIZE, FOOT_HEIGHT, HEADING_HEIGHT = 6.5, 14, 36
LONGEST_NAME = 90
# A block up to this tall stays whole, under its heading.
KEPT_HEIGHT = 270


def render_pdf(document: Document) -> bytes:
    """Render a document as a PDF. The same document gives the same bytes."""
    data = io.BytesIO()
    frame = Frame(MARGIN, MARGIN + FOOT_HEIGHT, WIDTH, A4[1] - 2 * MARGIN - FOOT_HEIGHT, 0, 0, 0, 0)
    page = PageTemplate(frames=[frame], onPage=partial(_foot, document))
    title = f"{document.kind}: {document.title} ({document.banner.standing})"
    layout = BaseDocTemplate(
        data, pagesize=A4, pageTemplates=[page], title=title, author="", subject="", creator="cellctl", invariant=True
    )
    layout.build(_story(document), canvasmaker=_CountingCanvas)
    return data.getvalue()


def _story(document: Document) -> list[Flowable]:
    return [
        Paragraph(span(document.kind.upper(), 8, MUTED, bold=True), style(8)),
        Paragraph(span(document.title, 19, bold=True), style(19, space=2)),
        Paragraph(span(document.subtitle, colour=MUTED), style(space=2)),
        Spacer(0, 8),
        pdf_blocks.banner(document.banner),
        *(flowable for section in document.sections for flowable in _section(section)),
        Spacer(0, 10),
        *pdf_blocks.flowables(Note(DISCLAIMER)),
    ]


def _section(section: Section) -> list[Flowable]:
    body = [flowable for block in section.blocks for flowable in pdf_blocks.flowables(block)]
    height = body[0].wrap(WIDTH, A4[1])[1]
    heading = f"{span(section.title, 10.5, bold=True)}&nbsp; {span(section.remark, 8, MUTED)}"
    return [
        CondPageBreak(HEADING_HEIGHT + (height if height <= KEPT_HEIGHT else 70)),
        Paragraph(heading, style(10.5, space=13)),
        HRFlowable(width="100%", thickness=0.8, color=INK, spaceBefore=2, spaceAfter=3),
        *body,
    ]


def _foot(document: Document, canvas: Canvas, _: BaseDocTemplate) -> None:
    name = legible(document.name or document.title)
    canvas.saveState()
    canvas.setStrokeColor(RULE)
    canvas.line(MARGIN, MARGIN + 6, MARGIN + WIDTH, MARGIN + 6)
    canvas.setFont(REGULAR, FOOT_SIZE)
    canvas.setFillColor(MUTED)
    canvas.drawString(MARGIN, MARGIN - 4, name if len(name) <= LONGEST_NAME else f"{name[:LONGEST_NAME]}…")
    canvas.drawRightString(MARGIN + WIDTH, MARGIN - 4, legible(f"Verdict: {document.banner.standing}"))
    canvas.drawString(MARGIN, MARGIN - 13, legible(document.digest))
    canvas.drawRightString(MARGIN + WIDTH - 12, MARGIN - 13, f"Page {canvas.getPageNumber()} of")
    canvas.doForm("pages")
    canvas.restoreState()


class _CountingCanvas(Canvas):
    """The number of pages is a form that each page shows, and that is filled in last."""

    def save(self) -> None:
        self.beginForm("pages")
        self.setFont(REGULAR, FOOT_SIZE)
        self.setFillColor(MUTED)
        self.drawString(MARGIN + WIDTH - 10, MARGIN - 13, str(self.getPageNumber() - 1))
        self.endForm()
        super().save()
