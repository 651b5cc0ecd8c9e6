"""Decoding text and writing files safely, for readers and writers alike."""
