"""Layer 2: quality flags, performance ratios, and the fit of ageing, soiling and faults."""
