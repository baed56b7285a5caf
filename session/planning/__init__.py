"""Checking a request before anything opens."""
