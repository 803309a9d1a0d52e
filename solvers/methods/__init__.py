"""The ways to solve one problem: whole, or by Benders decomposition."""
