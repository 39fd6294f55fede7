"""The charges of a tariff. Each makes bill lines, and gives its cost to a plan."""
