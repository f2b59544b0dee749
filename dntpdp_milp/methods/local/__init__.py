"""Pareto local search over plans."""
