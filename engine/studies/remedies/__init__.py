"""What would raise the export limits: candidates, their full studies, and a plan."""
