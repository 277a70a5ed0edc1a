"""Tests whose size holds however often one looks, and whenever one stops."""
