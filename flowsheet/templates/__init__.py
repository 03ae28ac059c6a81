"""Common cycles as short cuts: each writes a network, and maps its own names onto it."""
