"""Tests of dependence between entities, and of equal slopes."""
