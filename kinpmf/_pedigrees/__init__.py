"""Reading and counting real people."""
