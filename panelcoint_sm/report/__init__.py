"""Several fits together: `compare`'s table, `analyze`'s whole study, and the command line."""
