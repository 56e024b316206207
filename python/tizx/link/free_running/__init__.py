"""A comparator at an IF, sampled by a clock that nothing steers. See docs/comparator.md."""
