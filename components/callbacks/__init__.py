"""What the page does when something changes."""
