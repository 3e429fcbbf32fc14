"""Run the tries of a search: hand them out, share the work, record, report and save."""
