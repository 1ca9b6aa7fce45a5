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
BLOCK = re.compile(r"(?:<!-- (long|install) -->\n)?```(\w*)\n(.*?)```", re.DOTALL)
LONG_PAGES = {"studies.md", "agents.md", "tutorial.md", "gaming.md"}
NOT_CODE = {"text", "json", "yaml", "toml", "csv"}


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env={**os.environ, "PATH": path})
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.thorough] * (page.name in LONG_PAGES)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_the_blocks_of_a_page(page, tmp_path):
    script = ["import subprocess"]
    for mark, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in {"python", "sh", *NOT_CODE}
        if mark or language in NOT_CODE or ("stable_baselines3" in code and not find_spec("stable_baselines3")):
            continue
        script.append(code if language == "python" else f"subprocess.run(['bash', '-ec', {code!r}], check=True)")
    (tmp_path / "page.py").write_text("\n".join(script), encoding="utf-8")
    run([sys.executable, "page.py"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", ["write_a_rule", "write_an_agent", "train_ppo"])
@pytest.mark.thorough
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
