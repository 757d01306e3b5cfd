"""Any document into a file."""

from pathlib import Path

from cellctl.errors import InputError
from cellctl.files.writing import write_whole
from cellctl.reports.render.document import Document
from cellctl.reports.render.html import render_html

SUFFIXES = {".html": "html", ".htm": "html", ".pdf": "pdf"}


def save_report(document: Document, path: Path, format: str | None = None) -> None:
    """Write a document in the given format, or else in the one that the path's suffix names."""
    format = format or SUFFIXES.get(path.suffix.lower())
    if format is None:
        raise InputError(f"{path}: should end in .html or .pdf")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file")
    content: str | bytes
    if format == "pdf":
        from cellctl.reports.render.pdf import render_pdf

        content = render_pdf(document)
    else:
        content = render_html(document)
    try:
        write_whole(path, content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
