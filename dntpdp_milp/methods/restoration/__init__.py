"""Supply after an outage: the least load that must stay dark, and how many configurations hold."""
