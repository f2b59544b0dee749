"""The best radial configuration of one network."""
