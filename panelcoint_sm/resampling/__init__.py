"""The generators of bootstrap panels. docs/methods/draws.md has their equations."""
