"""Other programs' recordings, each read as a `capture`."""
