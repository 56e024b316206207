"""A comparator at an IF, and its receiver."""
