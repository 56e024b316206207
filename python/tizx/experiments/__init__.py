"""Monte Carlo runs and figures."""
