"""Given plans: fixes a problem's sizes at those of a result or a table, and operates them."""
