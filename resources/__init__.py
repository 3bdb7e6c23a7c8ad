"""What the assets work with: the fleet folder, the store, the publisher, the workers."""
