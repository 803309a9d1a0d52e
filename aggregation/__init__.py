"""Turns a full-resolution system into a reduced one."""
