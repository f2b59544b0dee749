"""Heuristics and fronts against the certified optimum."""
