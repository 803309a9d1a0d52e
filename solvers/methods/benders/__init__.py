"""Benders decomposition of the compiled problem. It knows nothing of components."""
