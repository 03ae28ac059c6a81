"""Studies that serve every model and know no layout."""
