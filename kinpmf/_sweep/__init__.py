"""The same questions over many sets of rates."""
