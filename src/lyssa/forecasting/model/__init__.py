"""The statistical model: a drifting total, and its shares among areas."""
