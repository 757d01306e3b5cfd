"""A document as one HTML file that needs nothing else."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cellctl.release import software
from cellctl.reports.render.document import DISCLAIMER, Document, Plot
from cellctl.reports.render.plots import inline_svg, new_figure
from cellctl.reports.wording import printable


def render_html(document: Document, with_plots: bool = True) -> str:
    """Render a document as HTML. The same document gives the same bytes."""
    environment = Environment(
        loader=PackageLoader("cellctl.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    template = environment.get_template("report.html")
    return template.render(
        document=document,
        software=software(),
        disclaimer=DISCLAIMER,
        drawn=_drawn if with_plots else lambda _: "",
        kind_of=lambda of: type(of).__name__,
    )


def _shown(value: object) -> object:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _drawn(plot: Plot) -> Markup:
    with new_figure(plot.height_in) as figure:
        plot.draw(figure)
        return Markup(inline_svg(figure))  # matplotlib escapes the text in it
