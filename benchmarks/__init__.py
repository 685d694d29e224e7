"""Speed, memory and start-up beside the peers. docs/performance.md describes the method."""
