import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import bineq_env as be
from bineq_env import plots
from bineq_env.plots import canvas

pytestmark = [
    pytest.mark.filterwarnings("ignore::bineq_env.errors.MarketWarning"),
    pytest.mark.filterwarnings("error:constrained_layout"),
]


@pytest.fixture(scope="module")
def played():
    """g9 runs both periods against the schedule."""
    return be.simulate("six-node", "make-whole", "best-response")


def texts(figure):
    return ["".join(node.itertext()) for node in ElementTree.fromstring(canvas.svg(figure)).findall(".//{*}text")]


def test_the_commitment_chart_marks_the_deviator(played):
    axes = plots.commitment(played).axes[0]
    names = [label.get_text() for label in axes.get_yticklabels()]
    colors = dict(zip(names, map(to_hex, axes.collections[0].get_facecolors())))
    assert [name for name in names if colors[name] == canvas.ORANGE] == ["g9"]
    assert [name for name in names if colors[name] == colors["g4"]] == ["g4", "g5", "g6", "g7", "g8"]
    assert [names[row] for row in axes.lines[0].get_ydata()] == ["g9"]


def test_a_follower_that_the_operator_moves_is_not_marked_as_a_deviator():
    played = be.simulate("six-node", "make-whole", "best-response", recommit=True)
    assert played.generators.query("schedule != commitment").generator.tolist() == ["g4", "g9"]
    figure = plots.commitment(played)
    colors = list(map(to_hex, figure.axes[0].collections[0].get_facecolors()))
    assert (colors.count(canvas.ORANGE), colors.count(canvas.RED)) == (1, 0)
    assert "stopped by the operator" in map(str.strip, texts(figure))


def test_a_deviator_among_many_units_is_shown():
    rows = [(f"u{k}", "##", ".#" if k == 150 else "##", 0) for k in range(200)]
    table = pd.DataFrame(rows, columns=["generator", "schedule", "commitment", "deviation_gain"])
    names = [label.get_text() for label in plots.commitment(table).axes[0].get_yticklabels()]
    assert len(names) == 40 and "u150" in names


def test_prices_are_the_paper_s():
    steps = plots.prices(be.clear("six-node")).axes[0].patches
    assert [step.get_data().values[0] for step in steps] == [16.5, 17, 16, 26, 26.5, 27]


def test_the_network_shows_the_lines_at_their_limit(played):
    flows = be.clear("six-node", "make-whole").flows
    expected = {f"{line} {np.isclose(flows[line].abs(), 20).mean():.0%}" for line in ("l4", "l5")}
    assert {text for text in texts(plots.network(played)) if text.endswith("%")} == expected


@pytest.mark.parametrize(("nodes", "lines"), [(1, 0), (2, 1), (5, 0), (5, 2), (1000, 999)])
def test_any_network_gets_distinct_places(nodes, lines):
    branches = {f"l{k}": {"from": f"n{k}", "to": f"n{k + 1}", "capacity": 1} for k in range(lines)}
    shape = {"nodes": [f"n{k}" for k in range(nodes)], "branches": branches, "generators": {}}
    axes = plots.network(shape, dict.fromkeys(shape["nodes"], 1.0), dict.fromkeys(list(branches)[-1:], 1)).axes[0]
    places = np.asarray(axes.collections[-1].get_offsets())
    assert np.isfinite(places).all() and len(np.unique(places.round(3), axis=0)) == min(nodes, 300)
    assert len(axes.collections[1].get_segments()) == min(lines, 1)


def test_only_clear_differences_are_filled():
    rows = [("a", -9, -10, -8, 1, "behind"), ("b", -2, -3, -1, 5, "within the gap")]
    axes = plots.differences(pd.DataFrame(rows, columns=["rule", "difference", "low", "high", "gap", "verdict"])).axes[
        0
    ]
    assert {line.get_markerfacecolor(): list(line.get_xdata()) for line in axes.lines[1:]} == {
        canvas.BLUE: [-9],
        "white": [-2],
    }
    assert [(bar.get_x(), bar.get_width()) for bar in axes.patches] == [(-1, 2), (-5, 10)]


def test_names_stay_text():
    names = [r"$\frac$", "<script>", "_hidden", "a\x00b", "\u767a\u96fb"]
    table = pd.DataFrame({"rule": names, "day": 1, "deviation_rate": 0.0, "net_welfare": 1.0})
    assert {name.replace("\x00", " ") for name in names} <= {
        text.strip() for text in texts(plots.learning_curves(table))
    }


def test_frames_show_the_settlement_and_keep_their_size():
    env = be.parallel_env("six-node", "make-whole", actions="choice", render_mode="rgb_array")
    env.reset(0)
    frames = [env.render()]
    env.step(dict.fromkeys(env.agents, 1))
    frames.append(env.render())
    assert {(frame.shape, frame.dtype.name) for frame in frames} == {((480, 960, 3), "uint8")}
    before, after = ((frame[:400, :480] == (0xE6, 0x9F, 0)).all(axis=2).sum() for frame in frames)
    assert before == 0 and after > 5000


def test_drawing_leaves_matplotlib_as_it_was():
    code = (
        "import sys, bineq_env.plots as plots; assert 'matplotlib' not in sys.modules\n"
        "import matplotlib; before = matplotlib.rcParams['font.size']\n"
        "plots.rgb_array(plots.prices({'prices': {'n': [1, 2]}}))\n"
        "assert 'matplotlib.pyplot' not in sys.modules and matplotlib.rcParams['font.size'] == before"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_wrong_inputs(played):
    twice = pd.DataFrame({"rule": ["a", "a"], "welfare": 1, "paid": 0})
    for draw, message in [
        (lambda: plots.costs(twice), "more than once"),
        (lambda: plots.gaps(twice), "no column 'gap'"),
        (lambda: plots.costs(played), "cannot draw a Simulation"),
        (lambda: plots.network("six-node"), "Give an Outcome"),
        (lambda: plots.commitment(played, day=2), "no day 2"),
    ]:
        with pytest.raises(be.InputError, match=message):
            draw()
