"""The UN's files, names and series."""
