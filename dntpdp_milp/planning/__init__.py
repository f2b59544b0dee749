"""What a planner reads off a result: figures and AC power flows."""
