"""Any cycle as data: units joined by streams, checked, started and solved by one engine."""
