"""The network, with its prices and its congestion."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.errors import InputError
from bineq_env.plots import canvas as c
from bineq_env.plots import scales
from bineq_env.plots.day import mean_prices

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NODES = 300
_MOST_NAMED_NODES, _MOST_NAMED_BRANCHES = 60, 8
_AT_LIMIT: c.Style = {"color": c.RED, "linestyle": "-"}
_AFTER_OUTAGE: c.Style = {"color": c.PURPLE, "linestyle": (0, (2, 1))}


def network(
    source: Any,
    prices: Mapping[str, float] | None = None,
    congestion: Mapping[str, float] | None = None,
    after_outage: Collection[str] = (),
) -> "Figure":
    """Nodes coloured by mean price, and branches by the share of periods that they spend at a limit.

    `source` is an outcome or a simulation. Or it is a document's `network`, with `prices` by node and `congestion` by
    branch, and in `after_outage` the lines that only an outage would bring to a limit, which are dashed.
    Positions follow the connections, not geography. Of a large network, the 300 nodes nearest its congestion.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.colors import LinearSegmentedColormap

    shape = source
    if prices is None:
        shape, prices, congestion, after_outage = _read(source)
    congestion = {name: share for name, share in (congestion or {}).items() if share > 0}
    nodes, place = _layout(shape, congestion)
    at, size = dict(zip(nodes, place)), len(nodes)
    branches = {n: (at[b["from"]], at[b["to"]]) for n, b in shape["branches"].items() if {b["from"], b["to"]} <= {*at}}
    tight = sorted((name for name in branches if name in congestion), key=congestion.__getitem__, reverse=True)
    shades = LinearSegmentedColormap.from_list("price", ["#eaf2fa", "#8fb3d9", "#1d4e89"])
    values = np.array([prices[node] for node in nodes], dtype=float)
    low, high = values.min(), max(values.max(), values.min() + 0.01)
    area = 800 if size <= 15 else 330 if size <= _MOST_NAMED_NODES else 50
    with c.drawing(2.0 if size <= 2 else 3.8 if size <= 15 else 6.2) as figure:
        axes = figure.add_subplot()
        axes.add_collection(LineCollection(list(branches.values()), colors=c.RULE, linewidths=1.3, zorder=1))
        widths = [2 + 4 * congestion[name] for name in tight]
        looks = {name: _AFTER_OUTAGE if name in after_outage else _AT_LIMIT for name in tight}
        drawn: c.Style = {key: [look[key] for look in looks.values()] or _AT_LIMIT[key] for key in _AT_LIMIT}
        paths = _side_by_side({name: branches[name] for name in tight})
        axes.add_collection(LineCollection(list(paths.values()), lw=widths or 1, zorder=2, **drawn))
        hosts = np.isin(nodes, list(shape["generators"].values()))
        style: dict[str, Any] = {"cmap": shades, "vmin": low, "vmax": high, "edgecolors": c.MUTED, "zorder": 3}
        for chosen, marker, scale in ((hosts, "s", 0.85), (~hosts, "o", 1.0)):
            dots = axes.scatter(
                place[chosen, 0], place[chosen, 1], area * scale, c=values[chosen], marker=marker, lw=0.6, **style
            )
        middle: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4}
        labels = []
        for node, value in zip(nodes, values) if size <= _MOST_NAMED_NODES else ():
            ink = "white" if value - low > 0.65 * (high - low) else c.INK
            text = c.label(node, 10)
            labels.append(axes.annotate(text, at[node], fontsize=9 if size <= 15 else 6, color=ink, **middle))
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1.2, "alpha": 0.9}
        for name in tight[:_MOST_NAMED_BRANCHES]:
            text = f"{c.label(name, 14)} {c.percent(congestion[name])}" if size <= 15 else c.label(name, 10)
            look: c.Style = {"fontsize": 8.5 if size <= 15 else 7, "color": looks[name]["color"], "bbox": box}
            labels.append(axes.annotate(text, paths[name][1], **look, **middle))
        axes.margins(0.07, 0.12 if size <= 15 else 0.05)
        axes.set_axis_off()
        if size < len(shape["nodes"]):
            axes.set_title(f"{size} of {len(shape['nodes']):,} nodes")
        bar = figure.colorbar(dots, ax=axes, shrink=0.7, aspect=25, label=f"mean price,\n{c.MONEY} per MWh")
        bar.outline.set_visible(False)
        node_key = {"linestyle": "", "color": "#8fb3d9", "markeredgecolor": c.MUTED, "markersize": 8}
        key = {"node with generators": node_key | {"marker": "s"}, "other node": node_key | {"marker": "o"}}
        key["at its limit (thicker: more often)"] = _AT_LIMIT | {"linewidth": 3}
        if any(name in after_outage for name in tight):
            key["only after an outage"] = _AFTER_OUTAGE | {"linewidth": 3}
        c.legend(figure, key)
    scales.declutter(figure, labels)
    return figure


def only_after_outage(announcements: Iterable[Mapping[str, Any]]) -> set[str]:
    """The congested lines that never reach their usual limits."""
    congested, usual = set[str](), set[str]()
    for day in announcements:
        after = day.get("congested_after_outage", {})
        congested.update(after)
        usual.update(name for name, count in day["congested"].items() if count > after.get(name, 0))
    return congested - usual


def _side_by_side(branches: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each branch's start, middle and end. Those between the same two nodes bend apart, or one would hide the rest."""
    bundles: dict[tuple[Any, ...], list[str]] = {}
    for name, ends in branches.items():
        bundles.setdefault(tuple(sorted(map(tuple, ends))), []).append(name)
    paths = {}
    for bundle, names in bundles.items():
        start, end = np.array(bundle)
        across = 0.2 * (end - start)[::-1] * (1, -1)
        for k, name in enumerate(names):
            paths[name] = np.array([start, (start + end) / 2 + (k - (len(names) - 1) / 2) * across, end])
    return {name: paths[name] for name in branches}


def _read(source: Any) -> tuple[Mapping[str, Any], Mapping[str, float], Mapping[str, float], set[str]]:
    document = c.document_of(source, "network")
    if "network" not in document:
        raise InputError("plots.network: the document has no `network`. Write it again with this release.")
    by_node = mean_prices(document)
    days = [day["announced"] for day in document["days"]] if "days" in document else [document]
    counts = sum((Counter(day["congested"]) for day in days), Counter[str]())
    periods = len(days) * len(next(iter(by_node.values())))
    means = {node: float(values.mean()) for node, values in by_node.items()}
    shares = {name: count / periods for name, count in counts.items()}
    return document["network"], means, shares, only_after_outage(days)


def _layout(shape: Mapping[str, Any], congestion: Mapping[str, float]) -> tuple[list[str], np.ndarray]:
    """Stress majorisation from classical scaling: distances on the page follow the hops between nodes."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    nodes, branches = list(shape["nodes"]), shape["branches"]
    index = {node: k for k, node in enumerate(nodes)}
    ends = np.array([(index[b["from"]], index[b["to"]]) for b in branches.values()], dtype=np.int32).reshape(-1, 2)
    graph = csr_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(len(nodes), len(nodes)))
    if len(nodes) > MOST_NODES:
        tight = sorted(congestion, key=congestion.__getitem__, reverse=True)[:_MOST_NAMED_BRANCHES]
        starts = [index[branches[name]["from"]] for name in tight] or [0]
        near = dijkstra(graph, directed=False, indices=starts, unweighted=True, min_only=True)
        kept = np.sort(np.argsort(near, kind="stable")[:MOST_NODES])
        nodes, graph = [nodes[k] for k in kept], graph[kept][:, kept]
    count = len(nodes)
    if count <= 2:
        return nodes, np.column_stack([np.arange(count), np.zeros(count)])
    hops = dijkstra(graph, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    hops **= 0.85  # gives close neighbours more room
    centring = np.eye(count) - 1 / count
    spectrum, vectors = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    place = vectors[:, :-3:-1] * np.sqrt(np.maximum(spectrum[:-3:-1], 0))
    place += np.random.default_rng(0).normal(0, 0.05, place.shape)  # parts nodes that have the same neighbours
    np.fill_diagonal(hops, np.inf)
    weights = hops**-2.0
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(200):
        pull = 1 / (hops * np.maximum(np.linalg.norm(place[:, None] - place, axis=2), 1e-9))
        place = inverse @ (pull.sum(axis=1)[:, None] * place - pull @ place)
    return nodes, place @ np.linalg.svd(place, full_matrices=False)[2].T
