"""Conventions that every other part of mcsim shares."""
