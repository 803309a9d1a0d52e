"""Files, keys and blocks of instances. Nothing here knows about energy."""
