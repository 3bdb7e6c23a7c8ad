"""The light and heat on the modules: measured where that can be trusted, else modelled."""
