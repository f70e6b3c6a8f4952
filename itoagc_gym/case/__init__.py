"""Case files: their settings, their checks and the presets."""
