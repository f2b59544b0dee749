"""Exact T and minP."""
