"""Tables and arrays drawn as figures. Nothing is computed here."""
