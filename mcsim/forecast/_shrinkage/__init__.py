"""Forecasts from many predictors: principal components, ridge and the lasso."""
