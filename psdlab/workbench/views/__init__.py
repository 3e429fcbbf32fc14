"""The widgets. They draw a `WorkbenchState` and pass the user's wishes on to it."""
