"""The solvers that horae can call."""
