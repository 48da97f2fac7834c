"""One function for each command. Users import them from the top-level package."""
