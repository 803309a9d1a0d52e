"""The rolling horizon.

A "window" decides some hours and sees some more. Its "view" is the program of the columns that it
sees, given those that are decided. "Targets" are soft rows that stand in for what it cannot see.
"""
