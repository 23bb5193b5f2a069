"""The steps that write the products that every kind of season has."""
