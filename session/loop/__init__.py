"""Frames, epochs and feedback."""
