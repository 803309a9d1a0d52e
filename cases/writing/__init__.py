"""From a system to the files that state it."""
