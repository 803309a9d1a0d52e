"""A case as one problem, which a user may change and solve in any way."""
