"""Read a table as people save or paste it: bytes become lines, lines become fields, and fields become cells."""
