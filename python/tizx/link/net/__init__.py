"""The two-way link: ARQ and link adaptation, in stream time. See docs/net.md."""
