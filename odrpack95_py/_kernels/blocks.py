"""The points are worked on in blocks, which stay in the processor's cache.

Sums run over a span of points (`Workspace.span`). For `odr` that is all of them, which keeps the
original's order. For `scipy_odr` it is one block.
"""

from legacyfit._runtime.views import block_viewer

BLOCK = 512
GROUP = 128  # the part of a block whose small matrices are held at once
POINTS_BETWEEN_POLLS = 256 * BLOCK  # for Ctrl-C, in a pass that calls no model

block = block_viewer(BLOCK)
