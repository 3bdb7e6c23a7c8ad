"""How often a plant should fail, from its components, and how often it did, from tickets."""
