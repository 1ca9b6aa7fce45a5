"""Writes the pages of the Python reference from the `__all__` of the public modules."""

import json
from functools import cache
from typing import NamedTuple

import griffe
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

MODULES = (
    "bineq_env",
    "bineq_env.gaming",
    "bineq_env.studies",
    "bineq_env.games",
    "bineq_env.plots",
    "bineq_agents",
    "bineq_agents.rl",
)
# Each page's title, and the packages whose public names it shows.
PAGES = {
    "markets": ("Markets", ["data", "formats"]),
    "clearing": ("Clearing", ["rules", "solver", "auditing"]),
    "playing": ("Playing days", ["envs", "settlement"]),
    "strategic": ("Strategic play and learning", ["gaming", "equilibria", "learning"]),
    "studies": ("Studies and results", ["assessment", "studies", "reporting", "exporting"]),
    "errors": ("Errors", ["errors"]),
    "games": ("Games", ["games"]),
    "plots": ("Plots", ["plots"]),
    "agents": ("Agents", ["bineq_agents"]),
}
# Classes whose other members serve the solver.
ONLY = {
    "bineq_env.Market": ["of", "generators"],
    "bineq_env.ClearingOptions": ["replace", "from_dict", "to_dict"],
}


class Entry(NamedTuple):
    """A public name, as users import it and as its source defines it."""

    public: str
    defined: str
    summary: str


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page, entries in _entries().items():
        parts = [f"# {PAGES[page][0]}"]
        for entry in entries:
            name = entry.public.rpartition(".")[2]
            options: dict[str, object] = {"heading": entry.public, "toc_label": name}
            if entry.public in ONLY:
                options["members"] = ONLY[entry.public]
            parts.append(f"::: {entry.defined}\n    options: {json.dumps(options)}")
        files.append(File.generated(config, f"reference/{page}.md", content="\n\n".join(parts)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Add a table of all names to reference.md."""
    if page.file.src_uri != "reference.md":
        return markdown
    for name, entries in _entries().items():
        rows = "".join(f"| [`{entry.public}`][{entry.defined}] | {entry.summary} |\n" for entry in entries)
        markdown += f"\n## {PAGES[name][0]}\n\n| Name | Summary |\n|---|---|\n{rows}"
    return markdown


@cache
def _entries() -> dict[str, list[Entry]]:
    """By page, functions before classes. What two modules export is listed under the first."""
    source = griffe.GriffeLoader(allow_inspection=False)
    for package in ("bineq_env", "bineq_agents"):
        try:
            source.load(package)
        except ModuleNotFoundError:
            raise PluginError(
                f'The source of {package} was not found. Run pip install ".[docs]", without -e.'
            ) from None
    found = {}
    for module in MODULES:
        for name in source.modules_collection[module].exports:
            member = source.modules_collection[f"{module}.{name}"]
            found.setdefault(member.canonical_path, (f"{module}.{name}", member))
    pages: dict[str, list[Entry]] = {page: [] for page in PAGES}
    for defined, (public, member) in sorted(found.items(), key=lambda item: not item[1][1].is_function):
        if not member.docstring:
            raise PluginError(f"{public} is public and has no docstring.")
        summary = " ".join(member.docstring.value.split("\n\n")[0].split())
        pages[_page(defined)].append(Entry(public, defined, summary))
    return pages


def _page(defined: str) -> str:
    package = defined.removeprefix("bineq_env.").partition(".")[0]
    for page, (_, packages) in PAGES.items():
        if package in packages:
            return page
    raise PluginError(f"{defined} is public and has no page. Add {package!r} to PAGES in docs/hooks/reference.py.")
