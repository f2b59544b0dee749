"""The best configuration of one network under its rules: the lower level of planning."""
