"""Compiled inner loops of the searches for a restoration, and of counting configurations."""
