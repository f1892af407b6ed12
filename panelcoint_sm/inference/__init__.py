"""From a statistic to its p-value."""
