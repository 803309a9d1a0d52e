"""From what a case's files state to its systems, with one module for each part."""
