"""The arguments of the two curve fits: `reading` checks them, and makes the `spec`."""
