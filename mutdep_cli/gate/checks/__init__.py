"""One module for each kind of finding, or for a few that exclude each other. Each has `find(evidence)`.

A check takes numbers and yields findings. It makes no sentences, and knows nothing of the other checks.
"""

from mutdep_cli.gate.checks import columns, explained, gaps, increased, lost, unjudged

# Findings of equal strength are listed in this order.
CHECKS = (increased.find, gaps.find, unjudged.find, lost.find, explained.find, columns.find)
