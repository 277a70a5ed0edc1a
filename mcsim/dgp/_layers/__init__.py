"""Processes that use only the public protocol of `Process`, as a user's own would."""
