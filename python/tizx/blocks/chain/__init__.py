"""The paper's chain: frames, with perfect synchronisation."""
