"""What is particular to people: parity, fathers, couples and families, with their fitted tables."""
