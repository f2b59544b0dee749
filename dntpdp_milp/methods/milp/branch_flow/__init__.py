"""Radial operation under the branch-flow equations."""
