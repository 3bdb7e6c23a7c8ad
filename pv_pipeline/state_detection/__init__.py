"""Layer 3: outages, availability, reliability, infrared findings and alerts."""
