"""The two-way link, measured with the system's own network tools."""
