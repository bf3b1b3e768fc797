"""What a character is made of: its skin, its bones, and the joints that a pose turns."""
