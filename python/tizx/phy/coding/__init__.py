"""Bits to cheaper patterns and back."""
