"""Fitting the cap: the live view of each pair, on its own and as the first step of a run."""
