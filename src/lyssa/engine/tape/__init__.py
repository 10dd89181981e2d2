"""From expressions to straight-line programs, and their derivatives."""
