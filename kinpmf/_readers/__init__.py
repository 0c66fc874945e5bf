"""One general reader of tables of rates: bytes, sheets, layout, rows, one series, and then rates."""
