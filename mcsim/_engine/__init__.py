"""The engine: from an experiment to a dataset. It knows no particular DGP or test."""
