"""The default segmenter: a hidden semi-Markov model whose emissions come from a small network."""

from .estimator import HSMMSegmenter

__all__ = ["HSMMSegmenter"]
