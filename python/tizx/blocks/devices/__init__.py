"""Opening a radio and setting it up, for `radio_sink` and `radio_source`."""
