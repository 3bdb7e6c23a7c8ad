"""Layer 6: the cleaning plan and what to do first."""
