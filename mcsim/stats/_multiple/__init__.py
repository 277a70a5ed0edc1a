"""Comparisons of many forecasts, or of two at many horizons."""
