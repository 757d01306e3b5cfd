"""One drawing as SVG or as PDF, at its true size."""

import io
from collections.abc import Callable
from xml.etree.ElementTree import Element, SubElement, tostring

from reportlab.lib.colors import CMYKColor, CMYKColorSep
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from cellctl.labels.rule import BLACK, Ink
from cellctl.labels.shapes import Box, Drawing, Text
from cellctl.reports.render.pdf_blocks import BOLD, REGULAR


def _add_svg(parent: Element, shape: Box | Text) -> None:
    keys: dict[str, float | str] = {"x": shape.x, "y": shape.y}
    if isinstance(shape, Box):
        keys |= {"width": shape.width, "height": shape.height, "fill": shape.fill.rgb if shape.fill else "none"}
        keys |= {"stroke": BLACK.rgb, "stroke-width": shape.border_mm} if shape.border_mm else {}
    else:
        keys |= {"font-size": shape.size, "font-weight": "bold" if shape.font == BOLD else "normal"}
        # The length keeps a line within its area where the viewer has to use another font.
        keys |= {"fill": shape.ink.rgb, "textLength": shape.width, "lengthAdjust": "spacingAndGlyphs"}
    written = {key: value if isinstance(value, str) else f"{value:.5g}" for key, value in keys.items()}
    element = SubElement(parent, "rect" if isinstance(shape, Box) else "text", written)
    element.text, element.tail = shape.text if isinstance(shape, Text) else None, "\n"


def render_svg(drawing: Drawing) -> bytes:
    width, height = drawing.width, drawing.height
    size = {"width": f"{width}mm", "height": f"{height}mm", "viewBox": f"0 0 {width} {height}"}
    font = {"font-family": "'DejaVu Sans', Verdana, sans-serif", "text-anchor": "middle"}
    root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", **size, **font})
    SubElement(root, "title").text = drawing.title
    for shape in drawing.shapes:
        _add_svg(root, shape)
    turn = f"rotate({-drawing.stamp_degrees} {width / 2} {height / 2})"
    stamp = SubElement(root, "g", transform=turn, opacity=str(drawing.stamp_opacity))
    for line in drawing.stamp:
        _add_svg(stamp, line)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))


def _colour(ink: Ink) -> CMYKColor:
    return CMYKColorSep(*ink.cmyk, spotName=ink.spot) if ink.spot else CMYKColor(*ink.cmyk)


def _add_pdf(canvas: Canvas, shape: Box | Text, opacity: float = 1) -> None:
    """Draw one shape on the canvas, negating y because a PDF's runs upwards."""
    if isinstance(shape, Text):
        canvas.setFillColor(_colour(shape.ink), opacity)
        canvas.setFont(shape.font, shape.size)
        canvas.drawCentredString(shape.x, -shape.y, shape.text)
    elif shape.fill:
        canvas.setFillColor(_colour(shape.fill))
        canvas.setLineWidth(shape.border_mm)
        canvas.rect(shape.x, -shape.y, shape.width, -shape.height, stroke=shape.border_mm > 0, fill=True)


def render_pdf(drawing: Drawing) -> bytes:
    """Return the drawing as a PDF, with the Pantone inks as spot colours and the font embedded."""
    buffer = io.BytesIO()
    size = (drawing.width * mm, drawing.height * mm)
    canvas = Canvas(buffer, size, invariant=True, initialFontName=REGULAR)  # type: ignore[arg-type]  # its stub errs
    canvas.setTitle(drawing.title)
    canvas.scale(mm, mm)
    canvas.translate(0, drawing.height)
    canvas.setStrokeColor(_colour(BLACK))
    for shape in drawing.shapes:
        _add_pdf(canvas, shape)
    canvas.translate(drawing.width / 2, -drawing.height / 2)
    canvas.rotate(drawing.stamp_degrees)
    canvas.translate(-drawing.width / 2, drawing.height / 2)
    for line in drawing.stamp:
        _add_pdf(canvas, line, drawing.stamp_opacity)
    canvas.save()
    return buffer.getvalue()


RENDERERS: dict[str, Callable[[Drawing], bytes]] = {".svg": render_svg, ".pdf": render_pdf}
