"""Plans that cost little more than the optimum, and differ from it."""
