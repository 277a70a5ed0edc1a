"""Each forecast of real data, judged by itself."""
