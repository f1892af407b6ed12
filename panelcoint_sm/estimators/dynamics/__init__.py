"""The error-correction model behind the panel ARDL, and behind every estimator's bootstrap."""
