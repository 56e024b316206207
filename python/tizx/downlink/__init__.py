"""Several users: what their reports say of the channel, power control, and the base station."""
