"""Any network as a few unbranched lines, longest first."""

from __future__ import annotations

import heapq
from collections import defaultdict
from itertools import pairwise

from models.network import Network

Graph = dict[str, dict[str, float]]


def network_lines(network: Network) -> list[list[str]]:
    """Runs of adjacent stations that hold every section once. Sections with one line name stay together."""
    graphs: dict[str | None, Graph] = defaultdict(dict)
    for start, sections in network.neighbours.items():
        for end, section in sections.items():
            graphs[section.line].setdefault(start, {})[end] = section.km
    lines = [_forward(network, line) for graph in graphs.values() for line in _peeled(graph)]
    return _chained(sorted(lines, key=lambda line: (-len(line), line)))


def station_order(lines: list[list[str]]) -> list[str]:
    """Every station once. A junction belongs to the first line that has it."""
    return list(dict.fromkeys(station for line in lines for station in line))


def _peeled(graph: Graph) -> list[list[str]]:
    """Take the longest path out of the graph until nothing is left."""
    lines = []
    while graph:
        end = _farthest_path(graph, min(graph))[-1]
        line = _farthest_path(graph, end)
        for first, second in pairwise(line):
            del graph[first][second], graph[second][first]
        graph = {station: onward for station, onward in graph.items() if onward}
        lines.append(line)
    return lines


def _farthest_path(graph: Graph, origin: str) -> list[str]:
    previous: dict[str, str] = {}
    frontier = [(0.0, origin, origin)]
    while frontier:
        km, station, before = heapq.heappop(frontier)
        if station not in previous:
            previous[station] = before
            for onward, length in graph[station].items():
                heapq.heappush(frontier, (km + length, onward, station))
    path = [next(reversed(previous))]
    while path[-1] != origin:
        path.append(previous[path[-1]])
    return path[::-1]


def _forward(network: Network, line: list[str]) -> list[str]:
    forward = sum(network.neighbours[start][end].is_forward for start, end in pairwise(line))
    return line if 2 * forward >= len(line) - 1 else line[::-1]


def _chained(lines: list[list[str]]) -> list[list[str]]:
    """After each line, the longest one that carries on from its end, so that neighbours stay side by side."""
    ordered: list[list[str]] = []
    while lines:
        end = ordered[-1][-1] if ordered else None
        line = next((line for line in lines if end in (line[0], line[-1])), lines[0])
        lines.remove(line)
        ordered.append(line[::-1] if line[-1] == end else line)
    return ordered
