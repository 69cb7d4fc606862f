"""What fills the page's frames, as pure functions of a scene and its study."""
