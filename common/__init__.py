"""Errors, the one tolerant file reader and atomic writes. Nothing here knows about energy."""
