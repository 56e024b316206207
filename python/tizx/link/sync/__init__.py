"""How a receiver finds a burst and locks to it, on samples or on signs alone."""
