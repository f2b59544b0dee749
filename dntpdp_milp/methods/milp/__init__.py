"""Pyomo models, and the code that drives HiGHS over them."""
