"""Gives each script in examples/ a page of the site, so that the manual's links to them work there too."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

EXAMPLES = Path(__file__).parents[2] / "examples"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for script in sorted(EXAMPLES.glob("*.py")):
        text = f"# examples/{script.name}\n\n````python\n{script.read_text(encoding='utf-8')}````\n"
        address = f"examples/{script.stem}.md"
        files.append(File.generated(config, address, content=text, inclusion=InclusionLevel.NOT_IN_NAV))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"\]\(\.\./(examples/\w+)\.py\)", r"](\1.md)", markdown)
