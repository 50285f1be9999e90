"""Speed and memory, as ratios measured in one run. docs/performance.md gives the method and the figures."""
