"""What a report or a figure shows, whatever it is written as."""
