"""Models. Each turns itself and an uncertainty set into an `engine.game.Game`."""
