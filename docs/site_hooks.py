"""MkDocs hooks that bring two pages from outside docs/ into the site, and lead the links to them there."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
OUTSIDE = {"CHANGELOG.md": "changelog.md", "data/README.md": "sample-data.md"}


def on_files(files, config):
    for path, name in OUTSIDE.items():
        text = re.sub(r"\]\((\.\./)?docs/", "](", (ROOT / path).read_text("utf-8"))
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown, **_):
    for path, name in OUTSIDE.items():
        markdown = markdown.replace(f"](../{path}", f"]({name}")
    return markdown
