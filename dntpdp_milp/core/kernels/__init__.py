"""Compiled loops that every method may use."""
