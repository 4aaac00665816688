"""How much can connect at a bus, on each of four bases."""
