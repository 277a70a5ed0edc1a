"""The numerical core: compilation, factorisations, long-run sums and resampling."""
