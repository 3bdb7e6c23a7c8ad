"""The layers chained into the units of work that are stored, and recomputed, per plant."""
