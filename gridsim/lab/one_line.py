"""A scenario's one-line diagram, as SVG: buses in columns by their distance from a source."""

import base64
import html
from collections import Counter

import networkx as nx

import gridsim
from gridsim.reports.style import GREY, INK, PHASE_COLOURS

Point = tuple[float, float]

_ROW, _TRACK, _STUB, _MARGIN = 96, 40, 46, 96
_FAULT_COLOUR = PHASE_COLOURS[1]
_EARTH = '<path d="M0 0v5m-8 0h16m-13 3.5h10m-7 3.5h4" transform="translate(0 {})"/>'
_CIRCLE = '<circle r="14" fill="white"/>'
_SHUNTS = {
    "source": _CIRCLE + '<path d="M-8 0q4-10 8 0t8 0"/>',
    "machine": _CIRCLE + '<path d="M5-4a6.5 6.5 0 1 0 1 5h-5"/>',
    "load": f'<path d="M0 0v6m-6 0h12l-6 11z" fill="{INK}"/>',
    "capacitor_bank": '<path d="M0 0v4m-9 0h18m-18 5h18"/>' + _EARTH.format(9),
    "reactor": '<path d="M0 0a3 2.5 0 0 1 0 5a3 2.5 0 0 1 0 5"/>' + _EARTH.format(10),
}
_BOX = '<rect x="-14" y="-6" width="28" height="12" fill="white"/>'
_BREAKER = f'<rect x="-5" y="-5" width="10" height="10" fill="{INK}"/>'
_SERIES = {
    "line": "",
    "breaker": _BREAKER,
    "transformer": '<path d="M-17 0h34" stroke="white" stroke-width="4"/>'
    '<circle cx="-6" r="11"/><circle cx="6" r="11"/>',
    "series_capacitor": '<path d="M-3 0h6" stroke="white" stroke-width="4"/>'
    '<path d="M-3-9v18m6-18v18"/>',
}
_BOLT = f'<path d="M0 0l9 13-6 1 5 14-14-17 6-1z" fill="{_FAULT_COLOUR}" stroke="none"/>'


def one_line_diagram(scenario: gridsim.Scenario) -> str:
    """A data URL. In an <img>, SVG can run no script."""
    graph = scenario.graph
    places = _places(graph)
    parts: list[str] = []
    tracks: Counter[frozenset[str]] = Counter()
    heights = dict.fromkeys(graph, 0.0)
    for first, second, edge in graph.edges(data=True):
        total = graph.number_of_edges(first, second)
        offset = _TRACK * (tracks[frozenset((first, second))] - (total - 1) / 2)
        tracks[frozenset((first, second))] += 1
        ends = {bus: (places[bus][0], places[bus][1] + offset) for bus in (first, second)}
        heights |= {bus: max(heights[bus], abs(offset)) for bus in ends}
        parts += _branch(scenario, edge, ends)
    middle_x = max(x for x, _ in places.values()) / 2
    for bus, (x, y) in places.items():
        half = heights[bus] + 22
        parts.append(f'<path d="M{x} {y - half}v{2 * half}" stroke-width="5"/>')
        parts.append(_text((x, y - half - 6), bus, INK, "bold"))
        outward = 0 if 0 < x < 2 * middle_x else -1 if x == 0 else 1
        parts += _shunts(graph.nodes[bus], (x, y), half, outward)
        for fault in scenario.fault.values():
            parts += _fault((x, y + 8), fault.type) if fault.bus == bus else []
    hanging = any(
        len(graph.nodes[bus]["shunts"]) > (x in (0, 2 * middle_x)) for bus, (x, _) in places.items()
    )
    top = min(y - heights[bus] for bus, (_, y) in places.items()) - 44
    bottom = max(y + heights[bus] for bus, (_, y) in places.items()) + (76 if hanging else 36)
    width, height = 2 * middle_x + 2 * _MARGIN, bottom - top
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-_MARGIN} {top} {width} {height}" '
        f'width="{width}" height="{height}" fill="none" stroke="{INK}" stroke-width="1.5" '
        f'font-family="system-ui, sans-serif" font-size="12">{"".join(parts)}</svg>'
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _places(graph: nx.MultiGraph) -> dict[str, Point]:
    columns: list[list[str]] = []
    for island in nx.connected_components(graph):
        buses = [bus for bus in graph if bus in island]
        rim = nx.periphery(graph.subgraph(island))
        columns += nx.bfs_layers(graph, next(bus for bus in buses if bus in rim))
    step = max(640 / max(len(columns) - 1, 1), 150)
    return {
        bus: (column * step, _ROW * (row - (len(buses) - 1) / 2))
        for column, buses in enumerate(columns)
        for row, bus in enumerate(buses)
    }


def _branch(scenario: gridsim.Scenario, edge: dict, ends: dict[str, Point]) -> list[str]:
    component, name = edge["component"], edge["name"]
    first, second = component.buses if edge["kind"] == "line" else ends
    (x0, y0), (x1, y1) = ends[first], ends[second]
    bow = 40 * (x0 == x1)  # between buses of one column, a straight line would hide in them

    def along(share: float) -> Point:
        return x0 + share * (x1 - x0) + 4 * bow * share * (1 - share), y0 + share * (y1 - y0)

    x, y = along(0.5)
    parts = [f'<path d="M{x0} {y0}Q{x + bow} {y} {x1} {y1}"/>']
    parts.append(_at((x, y), _SERIES.get(edge["kind"], _BOX)))
    is_line = edge["kind"] == "line"
    caption = f"{name}, {component.length_km:g} km" if is_line else name
    parts.append(_text((x, y - (8 if is_line else 16)), caption))
    near = 22 / max(abs(x1 - x0), abs(y1 - y0))
    for bus, breaker in edge["breakers"].items():
        at = along(near if bus == first else 1 - near)
        parts += [_at(at, _BREAKER), _text((at[0], at[1] - 10), breaker)]
    for fault in scenario.fault.values():
        if is_line and fault.line == name and fault.distance_km is not None:
            inset = 1.6 * near  # or a fault near an end would seem to lie behind its breaker
            at = along(inset + (1 - 2 * inset) * fault.distance_km / component.length_km)
            parts += _fault(at, f"{fault.type}, {fault.distance_km:g} km", leftward=at[0] > x)
    return parts


def _shunts(node: dict, place: Point, half: float, outward: int) -> list[str]:
    """At either edge of the diagram the first stands beside its bus; the others hang below."""
    (x, y), parts = place, []
    shunts = list(node["shunts"])
    hanging = shunts[1:] if outward else shunts
    for key in shunts:
        kind, name = key.split(".")
        if key in hanging:
            dx = 40 * (hanging.index(key) - (len(hanging) - 1) / 2) + 20 * (len(hanging) % 2)
            start, end = (x, y + half - 4), (x + dx, y + half + 16)
        else:
            start, end = (x, y), (x + outward * _STUB, y)
        parts.append(f'<path d="M{start[0]} {start[1]}H{end[0]}V{end[1]}"/>')
        if key in node["breakers"]:
            parts.append(_at(((start[0] + end[0]) / 2, start[1]), _BREAKER))
        parts += [_at(end, _SHUNTS.get(kind, _BOX)), _text((end[0], end[1] + 33), name)]
    return parts


def _fault(place: Point, caption: str, leftward: bool = False) -> list[str]:
    """A line's caption runs toward its middle, clear of the nearer bus."""
    x, y = place
    dx, anchor = (-14, "end") if leftward else (14, "start")
    dot = f'<circle r="3.5" fill="{_FAULT_COLOUR}" stroke="none"/>'
    return [
        _at(place, dot + _BOLT),
        _text((x + dx, y + 24), caption, _FAULT_COLOUR, "bold", anchor),
    ]


def _at(place: Point, symbol: str) -> str:
    return f'<g transform="translate({place[0]} {place[1]})">{symbol}</g>'


def _text(
    place: Point, text: str, colour: str = GREY, weight: str = "normal", anchor: str = "middle"
) -> str:
    return (
        f'<text x="{place[0]}" y="{place[1]}" fill="{colour}" stroke="none" '
        f'font-weight="{weight}" text-anchor="{anchor}">{html.escape(text)}</text>'
    )
