"""The points are worked on in blocks, which stay in the processor's cache."""

from legacyfit._runtime.views import block_viewer

BLOCK = 512  # a fit of one block does all its arithmetic in the original's order
GROUP = 128  # the part of a block whose small matrices are held at once
POINTS_BETWEEN_POLLS = 256 * BLOCK  # for Ctrl-C, in a pass that calls no model

block = block_viewer(BLOCK)
