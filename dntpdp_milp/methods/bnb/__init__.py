"""The branch and bound over plans."""
