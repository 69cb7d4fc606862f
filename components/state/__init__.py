"""What a visitor has chosen: the controls, the address, the scene and the editor's rows."""
