"""How often each model converges from cold across its envelope, and whether it is then right."""
