"""One module per algorithm. The provider finds every Algorithm class defined here."""
