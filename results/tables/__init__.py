"""The tables that are worked out from a period's numbers."""
