"""What an issued report has put on record, and what has changed since."""
