"""Commands that train the weights which ship with the package."""
