"""The combiner, the bands, and the object that joins members to them."""
