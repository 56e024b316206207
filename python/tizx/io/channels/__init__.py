"""Channel matrices, as users save them."""
