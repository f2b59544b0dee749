"""The epsilon-constraint loop over plans."""
