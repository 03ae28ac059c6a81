"""The recuperative reverse-Brayton stage, with its turboalternator."""
