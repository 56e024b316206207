"""Patterns to waveforms: the QoS solver, its reference, its siblings, and several antennas."""
