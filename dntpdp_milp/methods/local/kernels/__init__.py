"""Pareto local search on rank-one updates."""
