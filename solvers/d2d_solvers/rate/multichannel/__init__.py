"""The engine for pairs on several channels or slots, for budgets and least rates, and for fair objectives."""
