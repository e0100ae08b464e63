"""Every setting of a strategy, and the file that holds them."""
