"""The result files: where they go, what they hold, and resuming from them."""
