"""A night's stages as files hold them, and their alignment with a recording."""
