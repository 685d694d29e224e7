"""The frame of the four commands, and their `fit` subcommand."""
