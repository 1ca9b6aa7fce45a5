"""Charts stay readable on awkward figures: no label overprints or is cut off, and an outlier flattens nothing."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg

from bineq_env import plots
from bineq_env.plots.canvas import brief
from bineq_env.plots.comparison import PARTIES

pytestmark = pytest.mark.filterwarnings("error:constrained_layout")

NAMES = ["make-whole", "binary-equilibrium (weight 0.25, lookahead 4)", "aic", "lost-opportunity", "Lignite 1", "x"]


def figures(seed):
    random = np.random.default_rng(seed)
    rules = NAMES[: random.integers(2, 7)]

    def amounts(*shape):
        return random.choice([-1, 0, 1, 1], shape) * 10 ** random.uniform(0, random.choice([2, 5, 9]), shape)

    table = pd.DataFrame({"rule": rules, **{name: amounts(len(rules)) for name in (*PARTIES, "storage", "welfare")}})
    size, gap = amounts(len(rules)), np.abs(amounts(len(rules)))
    table = table.assign(paid=np.abs(size), gap=gap, largest_gap=2 * gap, verdict="behind", baseline=rules[-1])
    table = table.assign(difference=size, low=size - np.abs(size) / 2, high=size + 3 * np.abs(size))
    yield from (plots.differences(table), plots.costs(table), plots.gaps(table))
    yield from (plots.accounts(table), plots.accounts(table[:1]))
    yield plots.earnings(table.assign(generator=rules, profit=size, compensation=gap, deviation_gain=gap[::-1]))
    columns = [f"{name} {k}" for k, name in enumerate(random.choice(NAMES, random.integers(1, 13)))]
    yield plots.heatmap(pd.DataFrame(amounts(len(rules), len(columns)), rules, columns)[sorted(columns, key=len)])
    days = table[["rule"]].merge(pd.DataFrame({"day": [1, 2, 3]}), how="cross")
    yield plots.learning_curves(days.assign(deviation_rate=0.1, net_welfare=amounts(len(days)), agents=NAMES[1]))
    yield plots.prices(days.assign(period=days.day, node="n", price=amounts(len(days))))
    nodes = [f"Substation {k}" for k in range(random.choice([2, 12, 50]))]
    branches = {f"line {k}": {"from": node, "to": nodes[k // 2]} for k, node in enumerate(nodes[1:])}
    shape = {"nodes": nodes, "branches": branches, "generators": {}}
    yield plots.network(shape, dict(zip(nodes, random.uniform(0, 90, len(nodes)))), dict.fromkeys(branches, 0.5))


def check(seed, monkeypatch):
    drawn, draw_text = [], RendererAgg.draw_text

    def record(renderer, gc, x, y, s, prop, angle, ismath=False, mtext=None):
        if mtext is not None and s.strip():
            drawn.append(mtext)
        draw_text(renderer, gc, x, y, s, prop, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", record)
    for figure in figures(seed):
        drawn.clear()
        FigureCanvasAgg(figure).draw()
        texts = list(dict.fromkeys(drawn))
        assert len(texts) > 3
        boxes = {text: text.get_window_extent().padded(-1) for text in texts}
        for text, box in boxes.items():
            assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), (seed, text)
        for a, b in combinations([text for text in texts if text.get_rotation() % 90 == 0], 2):
            assert not boxes[a].overlaps(boxes[b]), (seed, a, b)


def test_no_label_overprints(monkeypatch):
    check(0, monkeypatch)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(1, 4))
def test_no_label_overprints_on_more_figures(seed, monkeypatch):
    check(seed, monkeypatch)


def test_an_outlier_flattens_nothing():
    size = np.array([11e3, 38e3, 54e3, 16e6, 66e6])
    table = pd.DataFrame({"rule": list("abcde"), "paid": size, "welfare": 0.0, "gap": 0.0, "verdict": "behind"})
    table = table.assign(difference=size, low=size, high=size)
    for figure in (plots.costs(table), plots.differences(table)):
        axes = figure.axes[0]
        figure.draw_without_rendering()
        places = (axes.transData + axes.transAxes.inverted()).transform([(x, 0) for x in (0, *size[:3])])[:, 0]
        assert np.diff(places).min() > 0.03
        assert "66,000,000" in " ".join(text.get_text() for text in axes.texts)


def test_brief_amounts():
    values = (999.6, 99_999, 149_720, 999_600, -15_892_185, 2.5e9)
    assert list(map(brief, values)) == ["1,000", "99,999", "150k", "1M", "\u221215.9M", "2.5bn"]
