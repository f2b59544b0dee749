"""The problem in index form: its rules, candidates, circuit, paths and counts. No solver."""
