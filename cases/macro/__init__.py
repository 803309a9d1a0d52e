"""How a case that is not marked "horae" is read: as Macro reads it."""
