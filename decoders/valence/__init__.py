"""Positive against negative emotion, from prefrontal fNIRS (Floreani, Orlandi and Chau 2022)."""

from hemoloop.decoders.valence.bar import CLASSES, Responses, SignalOptions, valence_channels

__all__ = ["CLASSES", "Responses", "SignalOptions", "valence_channels"]
