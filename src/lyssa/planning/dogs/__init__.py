"""The dogs of a district, area by area: their numbers, their immunity and their rabies."""
