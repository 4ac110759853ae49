"""What pages and programs ask about instruments and stored runs."""
