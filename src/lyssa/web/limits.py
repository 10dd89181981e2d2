"""What one visitor may ask for. docs/guides/web.md lists these, and the pages state them."""

from lyssa.model.limits import FILE_BYTES

TABLE_BYTES = 20_000_000
AREAS_BYTES, RECORD_BYTES = 10_000_000, 5_000_000
"""Villages, doses and cases travel in one request, and grow by a third on the way."""
MAP_VALUES = 300_000
"""Areas times years times strategies, on the map that steps through the years."""
TEXT_BYTES = FILE_BYTES
REQUEST_BYTES = 32_000_000
RUNS = 10_000
STRATEGIES = 20
SLIDERS = 60
QUICK_SECONDS, LONG_SECONDS = 60, 600
MEMORY_BYTES = 4_000_000_000
"""A plan with the most strategies, runs and years needs about 3 GB."""
JOBS, LONG_JOBS = 8, 4
"""At once, over all visitors. The difference is kept for sliders and forms."""
