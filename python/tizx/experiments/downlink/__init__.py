"""The multiuser downlink in simulation, and the accounts of a run."""
