"""Figures on paper, as vectors.

ReportLab cannot place a PDF. So it leaves room and a name for each figure, matplotlib writes all into a second PDF,
and each page of that becomes the form of that name: see ISO 32000-1, 8.10.
"""

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pypdf
from matplotlib.backends.backend_pdf import PdfPages
from pypdf.generic import DictionaryObject, NameObject
from reportlab import platypus

from gwcube.report.figures.drawing import Sheet, missing_letters, styled

_DPI = 170  # of a site plan that is a picture
_LEAST_SHARE = 0.72  # of its size, to which a figure shrinks rather than leave the rest of a page empty
_TALLEST = 0.86  # of a page, so that a heading fits with it


class _Room(platypus.Flowable):
    """The place of a figure, with its caption. `page` is the one that it has landed on."""

    def __init__(self, name: str, size: tuple[float, float], caption: platypus.Paragraph, page_height: float) -> None:
        super().__init__()
        self.name, self.size, self.caption, self.page_height = name, size, caption, page_height
        self.scale, self.page = 1.0, 0

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        below = self.caption.wrap(width, height)[1] + self.caption.getSpaceAfter()
        full = min(width / self.size[0], (_TALLEST * self.page_height - below) / self.size[1], 0.95)
        self.scale = min(max((height - below - 1) / self.size[1], _LEAST_SHARE * full), full)
        self.width, self.height = width, self.scale * self.size[1] + below
        return self.width, self.height

    def draw(self) -> None:
        self.caption.drawOn(self.canv, 0, self.caption.getSpaceAfter())
        self.canv.translate((self.width - self.scale * self.size[0]) / 2, self.height - self.scale * self.size[1])
        self.canv.scale(self.scale, self.scale)
        self.canv.addLiteral(f"{self.name} Do")
        self.page = self.canv.getPageNumber() - 1


@dataclass
class Figures:
    """A document's figures. `missing` has the letters that they could not draw right."""

    page_height: float
    missing: set[str] = field(default_factory=set)
    rooms: list[_Room] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._stream = io.BytesIO()
        self._pages = PdfPages(self._stream, metadata={"CreationDate": None})

    def add(self, figure: Sheet, caption: platypus.Paragraph) -> platypus.Flowable:
        """Draw a figure, and give the room for it."""
        self.missing |= missing_letters(figure)
        for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis) if not axis.get_label_text()):
            axis.set_label_coords(0, 0)  # or its ticks are laid out once more, to find a place for no label
        self._pages.savefig(figure, dpi=_DPI)
        width, height = 72 * figure.get_size_inches()
        self.rooms.append(_Room(f"/Figure{len(self.rooms) + 1}", (width, height), caption, self.page_height))
        return self.rooms[-1]

    def write_into(self, document: io.BytesIO, path: Path) -> None:
        """Put each figure into its room in a document, and write the whole."""
        writer = pypdf.PdfWriter(clone_from=document)
        if self.rooms:
            with styled():
                self._pages.close()
            for room, drawn in zip(self.rooms, pypdf.PdfReader(self._stream).pages, strict=True):
                form: Any = drawn["/Contents"]
                entries = {
                    "/Subtype": NameObject("/Form"),
                    "/BBox": drawn.mediabox,
                    "/Resources": drawn.raw_get("/Resources"),
                }
                form.update({NameObject(key): value for key, value in entries.items()})
                resources: Any = writer.pages[room.page]["/Resources"]
                forms = resources.setdefault(NameObject("/XObject"), DictionaryObject())
                forms[NameObject(room.name)] = form.clone(writer).indirect_reference
        writer.write(path)
