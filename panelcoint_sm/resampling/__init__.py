"""Every generator of artificial panels. docs/methods/draws.md has their equations."""
