"""What the engine hands back: the result types, how they are filled, and their wording."""
