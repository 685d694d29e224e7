"""The points are worked on in blocks of `Workspace.span`.

A fit of one block does all its arithmetic in the original's order, and `odr` always has one.
Only `scipy_odr` cuts a large fit into blocks, which stay in the processor's cache.
"""

from legacyfit._runtime.views import block_viewer

BLOCK = 512
GROUP = 128  # the part of a block whose small matrices are held at once
POINTS_BETWEEN_POLLS = 256 * BLOCK  # for Ctrl-C, in a pass that calls no model

block = block_viewer(BLOCK)
