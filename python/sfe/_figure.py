"""A figure that shows itself."""

import base64
import os
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import ResultsError
from ._paths import expanded

# On a screen, a little larger than in print.
PIXELS_PER_METRE = 5000


class Figure:
    """The files of a `figure` stage, as bytes: `svg`, `png` and `pdf`."""

    def __init__(self, name: str, files: Mapping[str, bytes]) -> None:
        self.name = name
        self._files = files
        self.svg, self.png, self.pdf = files["svg"], files["png"], files["pdf"]

    def save(self, path: str | os.PathLike[str]) -> None:
        """In the format that the name ends with."""
        ending = Path(path).suffix.lower().lstrip(".")
        if ending not in self._files:
            raise ResultsError(f"{path} names no format of a figure", "end it with .svg, .png or .pdf")
        file = expanded(path)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(self._files[ending])

    def __repr__(self) -> str:
        return f"<sfe.Figure {self.name}>"

    def _repr_png_(self) -> tuple[str, dict[str, Any]]:
        (pixels,) = struct.unpack_from(">I", self.png, self.png.index(b"IHDR") + 4)
        (density,) = struct.unpack_from(">I", self.png, self.png.index(b"pHYs") + 4)
        return base64.b64encode(self.png).decode(), {"width": round(pixels * PIXELS_PER_METRE / density)}
