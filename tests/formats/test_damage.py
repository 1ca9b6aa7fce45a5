"""Damaged files load or raise InputError with the file's name. Nothing else may happen."""

import io
import re
import shutil
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bineq_env.errors import InputError
from bineq_env.formats import save_scenario
from tests.formats.full_sample import full_market
from tests.formats.samples import FILES, MATPOWER, PGLIB_UC, load_quietly, write, write_rts

TOKENS = [
    *(b"", b"0", b"-1", b"0.5", b"2", b"1e9", b"1e999", b"1e-320", b"9" * 400, b"NaN", b"Inf", b"null", b"true", b"NA"),
    *(b"[]", b"{}", b"[", b"]", b"'", b'"', b",", b";", b":", b"\n", b"\t", b"%", b"...", b"*a", b"&a", b"<<", b"=1"),
    *(b"\x00", b"\xff", b"\xc2\xb2", b"\\ud800", b"_xD800_", b"1,250", b"name", b"../"),
]
ARITHMETIC = """[~, ~, ~, ~, I, TYPE, PD] = idx_bus;
k = [1 -2 + 4, sqrt(9)]'; scale = 2^-1 * ones(size(k, 1), 1);
mpc.bus(k(1:1:end), PD) = mpc.bus(:, 3) .* scale / (k' * k);
"""
damages = st.tuples(
    st.sampled_from(["word", "word", "number", "number", "number", "insert", "cut", "drop line", "repeat line"]),
    st.integers(0, 10**6),
    st.sampled_from(TOKENS),
)


def damage(content, kind, position, token):
    pattern = {"word": rb"\w+", "number": rb"-?\d[\d.]*", "insert": rb"(?s)."}.get(kind, rb".*\n|.+")
    spots = list(re.finditer(pattern, content))
    if not spots:
        return content
    start, end = spots[position % len(spots)].span()
    old = content[start:end]
    new = {"insert": token + old, "drop line": b"", "repeat line": old + old}.get(kind, token)
    return content[: (start + end) // 2] if kind == "cut" else content[:start] + new + content[end:]


def damage_part(content, choice, harms):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(output, "w") as target:
        for k, name in enumerate(source.namelist()):
            part = source.read(name)
            for harm in harms if k == choice % len(source.namelist()) else ():
                part = damage(part, *harm)
            target.writestr(name, part)
    return output.getvalue()


MAKERS = {
    "json": lambda folder: save_scenario(full_market(), folder / "case.json"),
    "yaml": lambda folder: save_scenario(full_market(), folder / "case.yaml"),
    "toml": lambda folder: save_scenario(full_market(), folder / "case.toml"),
    "csv": lambda folder: save_scenario(full_market(), folder / "case"),
    "xlsx": lambda folder: save_scenario(full_market(), folder / "case.xlsx"),
    "xlsx parts": lambda folder: save_scenario(full_market(), folder / "case.xlsx"),
    "matpower": lambda folder: write(
        folder / "case.m", MATPOWER.replace("3\t0\t10\t0\t0\t0\t0", "4\t1e-3\t.1\t9\t0\t0\t0")
    ),
    "matpower arithmetic": lambda folder: write(folder / "case.m", MATPOWER + ARITHMETIC),
    "prescient": lambda folder: shutil.copytree(FILES / "rts-initial-status", folder / "case"),
    "pglib-uc": lambda folder: write(folder / "case.json", PGLIB_UC),
    "rts-gmlc": lambda folder: write_rts(folder / "case"),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("form", MAKERS)
@pytest.mark.thorough
def test_damage_gives_only_clear_errors(tmp_path, form):
    source = MAKERS[form](tmp_path)
    load_quietly(source)
    originals = [(path, path.read_bytes()) for path in sorted(tmp_path.rglob("*")) if path.is_file()]
    refused = []

    @settings(derandomize=True, deadline=None, database=None, max_examples=50 if "xlsx" in form else 100)
    @given(st.integers(0, 1000), st.lists(damages, min_size=1, max_size=3))
    def check(choice, harms):
        path, original = originals[choice % len(originals)]
        content = damage_part(original, choice, harms) if form == "xlsx parts" else original
        for harm in () if form == "xlsx parts" else harms:
            content = damage(content, *harm)
        path.write_bytes(content)
        try:
            load_quietly(source)
        except InputError as error:
            refused.append(str(error))
            assert str(source) in str(error)
            assert len(str(error)) < 5000
        finally:
            path.write_bytes(original)

    check()
    assert len(refused) > 10
