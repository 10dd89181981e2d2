"""Plans, costs, health outcomes and the search within a budget."""
