"""Speed, memory and start-up beside the peers. docs/evidence.md describes the method."""
