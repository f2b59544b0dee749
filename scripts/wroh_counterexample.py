"""Search every small network for one on which WROH can miss the optimum.

Networks come in the order of buses, then lines, with one to three sources. Each bus may take any of its
shortest paths, and the spanning tree may break ties in any way.
"""

import itertools

import networkx as nx
import numpy as np


def total_distance(graph, sources):
    return sum(nx.multi_source_dijkstra_path_length(graph, set(sources)).values())


def shortest_paths(graph, sources, bus):
    paths = [path for source in sources for path in nx.all_shortest_paths(graph, bus, source)]
    return [path for path in paths if len(path) == min(map(len, paths))]


def miss(graph, trees, sources):
    """Paths, and a minimum spanning tree for their weights that is not optimal; or None."""
    options = [shortest_paths(graph, sources, bus) for bus in graph if bus not in sources]
    if all(len(paths) == 1 for paths in options):
        return None
    lines = [frozenset(line) for line in graph.edges]
    closed = np.array([[tree.has_edge(*line) for line in lines] for tree in trees])
    optimum = total_distance(graph, sources)
    for paths in itertools.product(*options):
        used = [frozenset(pair) for path in paths for pair in itertools.pairwise(path)]
        kept = closed @ [used.count(line) for line in lines]  # the most uses: the least sum of 1 / W
        if kept.max() == len(used):
            continue  # every path survives
        for at in np.flatnonzero(kept == kept.max()):
            if total_distance(trees[at], sources) > optimum:
                return paths, trees[at]
    return None


def smallest_counterexample(most_buses=7):
    for graph in nx.graph_atlas_g()[1:]:
        if len(graph) > most_buses or not nx.is_connected(graph):
            continue
        subsets = itertools.combinations(graph.edges, len(graph) - 1)
        trees = [tree for tree in map(nx.Graph, subsets) if len(tree) == len(graph) and nx.is_connected(tree)]
        for count in (1, 2, 3):
            for sources in itertools.combinations(graph, count):
                if found := miss(graph, trees, sources):
                    return graph, sources, *found
    return None


if __name__ == "__main__":
    graph, sources, paths, tree = smallest_counterexample()
    print(f"{len(graph)} buses, lines {list(graph.edges)}, sources {list(sources)}")
    print(f"paths {list(paths)}")
    print(f"opens {[line for line in graph.edges if not tree.has_edge(*line)]}")
    print(f"minP {total_distance(tree, sources)}, optimum {total_distance(graph, sources)}")
