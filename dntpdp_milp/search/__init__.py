"""Local search, branch and bound, and bounds on T."""
