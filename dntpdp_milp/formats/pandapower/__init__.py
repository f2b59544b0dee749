"""pandapower networks, read as plain data: pandapower itself is never imported."""
