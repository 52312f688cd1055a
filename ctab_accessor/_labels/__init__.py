"""The categories that the variables share: labels, order and scores."""
