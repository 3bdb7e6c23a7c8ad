"""Lists that people keep by hand: plants, tickets, components and module tests."""
