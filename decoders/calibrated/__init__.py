"""Feedback that rewards a stated share of this participant's own noise."""
