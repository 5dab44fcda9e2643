"""The geometry of a printed map: its projection, frame, graticule and coast, and room for its figures."""
