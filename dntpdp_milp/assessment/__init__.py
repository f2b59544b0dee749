"""What a planner reads off a result."""
