"""Compiled loops over the configurations of one network."""
