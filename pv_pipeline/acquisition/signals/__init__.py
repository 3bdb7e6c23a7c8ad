"""From a telemetry table to channels: what each column means, and its values by interval."""
