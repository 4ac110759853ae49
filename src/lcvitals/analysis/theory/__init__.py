"""The textbook: formulas, the eluent's properties, the van Deemter curve and the rules of thumb."""
