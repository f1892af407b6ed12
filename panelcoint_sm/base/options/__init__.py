"""How a model's options are declared and checked, and the options that several methods share."""
