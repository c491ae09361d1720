"""Runs each task of gallery.md by itself, in a scratch folder, and saves the picture that it draws."""

import contextlib
import re
import shutil
import tempfile
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent


def draw(folder: Path) -> None:
    matplotlib.use("agg")
    page = (DOCS / "gallery.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(DOCS.parent / "data", "data")
        for code, name in re.findall(r"```python\n(.*?)```.*?\(pictures/gallery/(.*?)\)", page, re.DOTALL):
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                exec(code, {})
            plt.savefig(folder / name, dpi=90, bbox_inches="tight")
            plt.close("all")


if __name__ == "__main__":
    draw(DOCS / "pictures/gallery")
