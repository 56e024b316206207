"""What is on the air, as docs/format.md specifies it."""
