"""Pyomo models, solved by HiGHS: the oracle, constrained operation and the epsilon-constraint loop."""
