"""Choosing a method and completing its result."""
