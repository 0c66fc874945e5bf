"""What tables of rates mean."""
