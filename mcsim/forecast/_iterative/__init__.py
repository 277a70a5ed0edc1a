"""Forecasts whose fits take iterations: logit and quantile regression."""
