"""One self-contained HTML page."""

import base64
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from vdes import __version__
from vdes.files import write_text
from vdes.measure import Measurement
from vdes.measure.results import ROW_HEADER
from vdes.plots import figures
from vdes.plots.colours import VERDICT_COLOURS


@dataclasses.dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    figures: Sequence[Any] = ()
    verdict: str = ""


def measurement_section(title: str, result: Measurement) -> Section:
    rows = [item.row() for item in result.items]
    return Section(
        title, result.description, ROW_HEADER, rows, [figures.spectrum(result)], result.verdict
    )


def write_page(path: Path, title: str, sections: Sequence[Section], verdict: str = "") -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    environment.filters["png"] = lambda figure: base64.b64encode(figures.render(figure)).decode()
    page = environment.get_template("page.html").render(
        title=title,
        sections=sections,
        verdict=verdict,
        colours=VERDICT_COLOURS,
        version=__version__,
    )
    write_text(path, page)
