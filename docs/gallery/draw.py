"""Runs every pipeline, or those named, and keeps a small copy of its figure.

Needs matplotlib and Polars; SFE may name the binary.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
SFE = os.environ.get("SFE", str(ROOT / "target/release/sfe"))
SIZE = (560, 380)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        names = sys.argv[1:] or sorted(path.stem for path in (ROOT / "pipelines").glob("*.yaml"))
        for pipeline in (ROOT / f"pipelines/{name}.yaml" for name in names):
            subprocess.run([SFE, "run", pipeline], cwd=scratch, check=True, capture_output=True)
            picture = Image.open(min(Path(scratch, "results", pipeline.stem).glob("*/*.png"))).convert("RGB")
            picture.thumbnail(SIZE, Image.Resampling.LANCZOS)
            picture.quantize(256).save(HERE / f"{pipeline.stem}.png", optimize=True)


if __name__ == "__main__":
    main()
