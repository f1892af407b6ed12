"""The result classes, which put the user's labels on a method's arrays."""
