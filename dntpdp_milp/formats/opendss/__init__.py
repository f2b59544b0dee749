"""OpenDSS scripts, interpreted only as far as they describe a circuit."""
