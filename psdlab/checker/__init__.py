"""The trusted code: from a saved document to a verdict."""
