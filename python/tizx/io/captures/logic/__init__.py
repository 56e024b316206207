"""What logic analysers record."""
