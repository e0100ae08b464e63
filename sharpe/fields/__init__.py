"""What every section of the settings is made of: described fields, and the types of values."""
