"""Arrays of rates, their grids and their populations, for any species."""
