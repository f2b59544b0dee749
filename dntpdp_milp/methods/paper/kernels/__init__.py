"""The inner loops of the paper's methods."""
