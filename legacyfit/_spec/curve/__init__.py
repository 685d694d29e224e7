"""The arguments of the two curve fits: `reading` checks them, unless they are `repeated`."""
