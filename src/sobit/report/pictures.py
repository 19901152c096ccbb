"""Panels laid out as a figure, and the figure as a file's bytes. No window or pyplot is used."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sobit.formats.atomic import write_atomically

Panel: TypeAlias = Callable[[Axes], None]

INK, GREY, BLUE, RED, GREEN = "#1c1e21", "#8a9099", "#0b6aa2", "#b3361b", "#14794f"

_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a name with dollar signs stays text
    "svg.fonttype": "none",
    "svg.hashsalt": "sobit",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": matplotlib.cycler(  # type: ignore[attr-defined]
        color=[BLUE, "#d9822b", "#8e5bb5", "#c2477f", "#3aa6b9", "#7a6a2f", "#555b63", "#c9b100"]
    ),
    "legend.frameon": False,
    "legend.fontsize": 8,
}
_DOTS_PER_INCH = 150


class Picture(NamedTuple):
    """Panels in rows of `columns`, each of `size` inches."""

    panels: Sequence[Panel]
    columns: int = 1
    size: tuple[float, float] = (6.4, 3.6)

    def save(self, path: Path) -> None:
        """Write the picture in the format that the file's name ends with."""
        write_atomically(path, self._encoded(path.suffix[1:].lower()))

    def data_uri(self) -> str:
        """Return the picture as the source of an image that needs no other file."""
        return "data:image/svg+xml;base64," + base64.b64encode(self._encoded("svg")).decode()

    def _encoded(self, kind: str) -> bytes:
        rows = -(-len(self.panels) // self.columns)
        width, height = self.size
        stream = io.BytesIO()
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = Figure((width * self.columns, height * rows), layout="constrained")
            for number, panel in enumerate(self.panels, 1):
                panel(figure.add_subplot(rows, self.columns, number))
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
            figure.savefig(stream, format=kind, dpi=_DOTS_PER_INCH, metadata=undated)
        return stream.getvalue()
