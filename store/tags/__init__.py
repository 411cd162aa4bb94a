"""What the values of tags mean: placeholders, dates, artists and albums."""
