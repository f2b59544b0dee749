"""Networks, problems, results and errors: immutable data, no solver and no I/O."""
