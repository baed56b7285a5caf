"""Owning and reading the bench's devices."""
