"""Machine code that advances several runs side by side, one in each SIMD lane."""
