"""Every Python and shell block of the manual runs, page by page, in an empty folder. So does every example."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import bineq_env as be

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block is skipped if it is marked as a long benchmark, or as an installation, which .ci/run performs.
# A block marked as printed has to be part of what the page's code prints.
BLOCK = re.compile(r"(?:<!-- (long|install|printed) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)
SLOW_PAGES = ("agents.md", "command-line.md", "equilibrium.md", "exploit.md", "learning.md", "studies.md")
PAGE_MARKS = {"README.md": (), "tutorial.md": (), **dict.fromkeys(SLOW_PAGES, pytest.mark.sweep)}  # others: thorough
NOT_CODE = {"text", "json", "yaml", "toml", "csv"}


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", env=environment)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=PAGE_MARKS.get(page.name, pytest.mark.thorough)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_the_blocks_of_a_page(page, tmp_path):
    if page.name == "learning.md":
        pytest.importorskip("stable_baselines3")
    script = ["import subprocess"]
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    for mark, language, code in blocks:
        assert language in {"python", "sh", *NOT_CODE}
        if mark or language in NOT_CODE or ("stable_baselines3" in code and not find_spec("stable_baselines3")):
            continue
        script.append(code if language == "python" else f"subprocess.run(['bash', '-ec', {code!r}], check=True)")
    (tmp_path / "page.py").write_text("\n".join(script), encoding="utf-8")
    printed = run([sys.executable, "page.py"], tmp_path)
    assert [code for mark, _, code in blocks if mark == "printed" and words(code) not in words(printed)] == [], printed
    if page.name == "analyst.md":
        check_the_quoted_report(page, tmp_path / "first" / "report.html")


def check_the_quoted_report(page, report):
    section = page.read_text(encoding="utf-8").split("Read the report")[1].split("\n## ")[0]
    quoted = set(re.findall(r"\d+,\d{3}", section))
    assert len(quoted) > 20 and quoted <= set(re.findall(r"\d+,\d{3}", report.read_text(encoding="utf-8")))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("write_a_rule", marks=pytest.mark.thorough),
        pytest.param("write_an_agent", marks=pytest.mark.thorough),
        pytest.param("train_ppo", marks=pytest.mark.sweep),
    ],
)
def test_example(name, tmp_path):
    if name == "train_ppo" and not find_spec("stable_baselines3"):
        pytest.skip("needs the extra rl")
    run([sys.executable, ROOT / "examples" / f"{name}.py"], tmp_path)


def test_the_readme_shows_what_the_command_prints():
    printed = subprocess.run(
        [sys.executable, "-m", "bineq_env", "compare", "six-node"], capture_output=True, encoding="utf-8"
    )
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert len(printed.stdout) > 300 and all(line.rstrip() in readme for line in printed.stdout.splitlines())


def test_every_option_and_every_constraint_is_documented():
    for record, page in ((be.ClearingOptions, "rules.md"), (be.EnvOptions, "environments.md")):
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        assert [name for name in record.model_fields if f"| `{name}` |" not in text] == []
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "bineq_env" / "solver").rglob("*.py"))
    text = (ROOT / "docs" / "mathematics.md").read_text(encoding="utf-8")
    families = set(re.findall(r'\.require\(\s*"(\w+)"', source))
    assert len(families) > 20 and [name for name in families if f"`{name}`" not in text] == []


def test_every_public_name_resolves():
    stub = (ROOT / "bineq_env" / "__init__.pyi").read_text(encoding="utf-8")
    assert set(re.findall(r'"(\w+)"', stub)) == set(be.__all__)
    assert all(getattr(be, name).__doc__ for name in be.__all__)
