"""What every test shares: the model and result classes, and their summaries."""
