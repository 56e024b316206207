"""Speed, always as a ratio to a peer that runs in turn with us. See `tizx bench`."""
