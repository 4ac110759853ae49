"""What the readers share: numbers, dates, headings, rows and archives."""
