"""The rows of the table. Each function takes the Bench and yields its rows."""
