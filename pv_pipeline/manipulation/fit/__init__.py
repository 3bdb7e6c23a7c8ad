"""One fit of daily output on ageing, season, soiling and steps together."""
