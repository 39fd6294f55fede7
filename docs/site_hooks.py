"""MkDocs hooks that let the pages link to files outside docs/, as in the repository."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: Any) -> Files:
    """Add to the site every file of the repository that a page links to."""
    text = "".join(page.content_string for page in files.documentation_pages())
    for path in sorted(set(re.findall(r"\]\(\.\./([^)#]+)", text))):
        files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Shorten the links between docs/ and the top folder, which the site merges."""
    return re.sub(r"\]\((\.\.|docs)/", "](", markdown)
