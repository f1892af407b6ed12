"""Several fits together: side by side, or as a whole study."""
