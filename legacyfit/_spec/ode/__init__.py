"""The arguments of the two ODE fits: `reading` checks them, and makes the `spec`."""
