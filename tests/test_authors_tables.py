import numpy as np
import pytest

import bineq_env as be
from benchmarks.authors_tables import read_day, read_table
from tests.markets import SHARED_DATA

RTS48 = SHARED_DATA / "rts48"


def test_values_belong_to_the_heading_above_them(tmp_path):
    path = tmp_path / "table.inc"
    path.write_bytes(b"* comment\r\n          a     b    c\r\nd1.  t1   1.5        -2\r\nd1.  t2         7\r\n")
    assert read_table(path) == {"d1.t1": {"a": 1.5, "b": 0, "c": -2}, "d1.t2": {"a": 0, "b": 7, "c": 0}}
    path.write_text("    a   b\nr1  1234567\n")
    with pytest.raises(be.InputError, match="row r1"):
        read_table(path)


@pytest.mark.skipif(not RTS48.is_dir(), reason="needs the 48-node data")
@pytest.mark.parametrize(("day", "wind"), [(1, "unfav"), (7, "unfav"), (3, "fav")])
def test_the_tables_give_the_separately_converted_scenario(day, wind):
    def numbers(data):
        if isinstance(data, dict | list):
            return [x for item in (data.values() if isinstance(data, dict) else data) for x in numbers(item)]
        return [] if isinstance(data, str) else [data]

    ours, theirs = (
        read_day(RTS48 / "tables", day, wind == "fav"),
        be.load_scenario(RTS48 / f"rts48-{wind}-day{day}.json"),
    )
    assert [(g.name, g.node) for g in ours.generators] == [(g.name, g.node) for g in theirs.generators]
    assert [(k.from_node, k.to_node) for k in ours.lines] == [(k.from_node, k.to_node) for k in theirs.lines]
    assert np.allclose(numbers(ours.to_dict()), numbers(theirs.to_dict()), atol=1e-5)
