"""The least-squares engine of every `fit`."""
