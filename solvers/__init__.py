"""Assembles one problem from the plugins, solves it, and explains what went wrong."""
