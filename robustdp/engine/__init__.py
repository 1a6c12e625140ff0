"""The iteration schemes. Each is written once, against `game.Game`, for every model."""
