"""The paper's problems stated for pymoo, with networkx and numpy as a user of those libraries would."""

import itertools

import networkx as nx
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from dntpdp_milp.core.indexed import IndexedProblem
from dntpdp_milp.methods.paper.kernels.decoder import decode, decoder_of
from dntpdp_milp.methods.paper.meshes import mesh_of
from dntpdp_milp.methods.paper.operation import PATIENCE

OPERATORS = {"ga": GA, "de": DE, "pso": PSO}


class Expansion(ElementwiseProblem):
    """Genes are numbers of absent bus pairs. The objectives are WROH's minP, and -T."""

    def __init__(self, problem):
        self.graph = nx.Graph((line.from_bus, line.to_bus) for line in problem.network.lines)
        self.sources = set(problem.network.sources)
        self.pairs = [x for x in itertools.combinations(self.graph, 2) if not self.graph.has_edge(*x)]
        super().__init__(n_var=problem.add, n_obj=2, xl=0, xu=len(self.pairs) - 1, vtype=int)

    def _evaluate(self, genes, out, *_, **__):
        graph = self.graph.copy()
        graph.add_edges_from(self.pairs[int(gene)] for gene in genes)
        adjacency = nx.to_numpy_array(graph)
        trees = round(np.linalg.det((np.diag(adjacency.sum(axis=0)) - adjacency)[1:, 1:]))
        nx.set_edge_attributes(graph, 1, "uses")
        for path in nx.multi_source_dijkstra_path(graph, self.sources).values():
            for line in itertools.pairwise(path):
                graph.edges[line]["uses"] += 1
        tree = nx.maximum_spanning_tree(graph, "uses")
        out["F"] = [sum(nx.multi_source_dijkstra_path_length(tree, self.sources).values()), -trees]


class Redraw(Mutation):
    """One gene, and each other with probability 1 / K."""

    def _do(self, problem, genes, *_, random_state=None, **__):
        changed = random_state.random(genes.shape) < 1 / problem.n_var
        changed[np.arange(len(genes)), random_state.integers(problem.n_var, size=len(genes))] = True
        return np.where(changed, random_state.integers(len(problem.pairs), size=genes.shape), genes)


def nsga2_points(problem, seed, generations=300):
    """The (minP, T) front of pymoo's NSGA-II at the paper's settings, and its number of evaluations."""
    algorithm = NSGA2(
        pop_size=min(len(problem.network.buses) * problem.add, 300),
        sampling=IntegerRandomSampling(),
        crossover=TwoPointCrossover(prob=0.8),
        mutation=Redraw(prob=0.2),
    )
    result = minimize(Expansion(problem), algorithm, ("n_gen", generations + 1), seed=seed)
    return sorted({(int(min_p), -int(trees)) for min_p, trees in result.F}), result.algorithm.evaluator.n_eval


class Operating(ElementwiseProblem):
    """On this package's decoder, so that only the search differs."""

    def __init__(self, problem):
        self.decoder = decoder_of(mesh_of(IndexedProblem(problem)))
        super().__init__(n_var=len(problem.network.lines) + (problem.place_sources or 0), xl=0.0, xu=1.0)

    def _evaluate(self, genes, out, *_, **__):
        out["F"] = decode(self.decoder, np.ascontiguousarray(genes))


def operate_min_p(problem, method, seed):
    """pymoo's method with its default operators, and the paper's population and stop rule."""
    algorithm = OPERATORS[method](pop_size=2 * len(problem.network.buses))
    algorithm.setup(Operating(problem), termination=("n_gen", 10**6), seed=seed)
    best, idle = np.inf, 0
    while idle < PATIENCE:
        algorithm.next()
        value = algorithm.opt[0].F[0]
        best, idle = (value, 0) if value < best else (best, idle + 1)
    return int(best)
