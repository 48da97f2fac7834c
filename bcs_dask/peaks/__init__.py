"""The context model: learn it, predict peaks, draw them."""
