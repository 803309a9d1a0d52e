"""Many variants of one case, each solved in a process that stays alive for the next."""
