"""The sequences of solves that take a case to a result."""
