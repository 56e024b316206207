"""The blocks that send and receive bursts."""
