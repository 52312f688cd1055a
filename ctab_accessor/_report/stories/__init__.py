"""What a report says, for each kind of table."""
